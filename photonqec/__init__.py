"""Draw a quantum photonic circuit, derive its master equation and simulate it."""
