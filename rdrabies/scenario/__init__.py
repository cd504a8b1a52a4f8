"""The scenario schema, and resolving it to a model, a grid, arrays and a schedule."""
