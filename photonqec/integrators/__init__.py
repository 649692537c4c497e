"""Solutions of dx/dt = M(t)x."""
