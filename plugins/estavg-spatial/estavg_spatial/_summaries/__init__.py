"""Summary functions of a pattern, and their edge correction."""
