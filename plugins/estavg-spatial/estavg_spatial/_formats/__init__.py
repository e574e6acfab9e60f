"""Decode and encode spatial formats, as plain arrays and shapely geometries."""
