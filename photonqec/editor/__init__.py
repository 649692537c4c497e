"""The desktop editor. Its process loads neither sympy nor scipy: workers derive and solve."""
