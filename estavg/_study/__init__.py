"""Many averages of simulated data, scored against the truth."""
