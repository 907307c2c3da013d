"""What every part must agree on. It has no IO, numba or Qt."""
