"""The spatial data types: windows, point patterns, rasters and their indexes."""
