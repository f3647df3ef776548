"""Comparing our statistics with the R packages."""
