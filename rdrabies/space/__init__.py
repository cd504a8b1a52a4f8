"""Grids and the diffusion operator."""
