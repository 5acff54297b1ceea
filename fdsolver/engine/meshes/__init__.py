"""Layouts: how far a mesh reaches, and where its nodes and its time steps go."""
