"""Families of perpetual problems."""

FAMILIES = {}
