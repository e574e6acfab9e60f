"""Fit one model to several data sets, and show them as one table."""
