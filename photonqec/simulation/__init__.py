"""From a master equation to curves: the numeric model, its exact reduction and the solvers."""
