"""Stabilizer codes, and the memories that are wired from them."""
