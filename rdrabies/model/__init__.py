"""Expressions, the model declaration and the catalogue."""
