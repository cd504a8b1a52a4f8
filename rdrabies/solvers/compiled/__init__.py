"""The compiled method: Runge-Kutta-Chebyshev steps, in a kernel generated from the model."""
