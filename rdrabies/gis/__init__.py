"""Rasters and vectors in and out: the only package that knows GDAL."""
