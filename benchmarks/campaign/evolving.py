"""Families of evolving problems."""

FAMILIES = {}
