"""Base classes and plots for point process models."""
