"""MuLoG as published: ADMM between a Gaussian denoiser and the Wishart likelihood."""
