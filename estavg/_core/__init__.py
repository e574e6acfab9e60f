"""The vocabulary of the engine: errors, values, parameters, Σ and the protocols."""
