"""The plan of an average, and the one path from it to a fit."""
