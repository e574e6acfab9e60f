"""Fit several models to the same data, and rank them."""
