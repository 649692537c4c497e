"""Chooses a method for an experiment, and turns its solution into curves."""
