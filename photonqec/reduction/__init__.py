"""The exact reduction of a master equation to a small linear system."""
