"""The result file, and what is measured or exported from it."""
