"""What a solver is asked: the start, the observables, the drives and their matrices."""
