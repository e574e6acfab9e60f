"""Log-linear intensities and their covariates."""
