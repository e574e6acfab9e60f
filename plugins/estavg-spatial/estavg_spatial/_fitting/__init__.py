"""Fit a model's pair correlation to a pattern."""
