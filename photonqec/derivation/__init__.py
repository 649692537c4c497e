"""From a circuit to its network of SLH blocks, their products, the limits and the master equation."""
