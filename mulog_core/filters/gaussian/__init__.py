"""Denoisers for white Gaussian noise, which MuLoG takes as its prior."""
