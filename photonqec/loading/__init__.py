"""Circuits from files and from the bundle."""
