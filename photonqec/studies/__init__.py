"""Design questions: sweeps, figures of merit, loss budgets, optimisation and the approach to a limit."""
