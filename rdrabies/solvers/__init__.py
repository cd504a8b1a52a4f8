"""Time integration. Arrays in, arrays out."""
