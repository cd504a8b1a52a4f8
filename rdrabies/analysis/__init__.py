"""Equilibria, R0, stability and waves, from a model alone."""
