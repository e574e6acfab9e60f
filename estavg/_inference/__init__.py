"""From the estimates and Σ to averages, intervals and warnings."""
