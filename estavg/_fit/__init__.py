"""One average from start to end, and its result."""
