"""Gaussian denoisers: plain callables `f(image, sigma) -> image`."""
