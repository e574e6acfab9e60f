"""The law of an average's error, and all that reads it."""
