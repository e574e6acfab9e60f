"""What is wrong with the estimates, with Σ or with the weights."""
