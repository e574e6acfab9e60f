"""From data to the initial estimates and their Σ."""
