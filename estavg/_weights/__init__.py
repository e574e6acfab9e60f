"""From Σ to weights."""
