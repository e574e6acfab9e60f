"""Pairwise Gibbs processes with a given number of points: their sampler and their fits."""
