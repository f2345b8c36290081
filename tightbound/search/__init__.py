"""What all engines share. Only `algorithm` and `registry` load without Numba."""
