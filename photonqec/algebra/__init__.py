"""Operators, the SLH triple with its products, and the limit theorem."""
