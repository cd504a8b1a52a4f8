"""Studies made of many runs: sweeps, sensitivity, fitting and belts."""
