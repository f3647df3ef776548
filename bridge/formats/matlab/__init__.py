"""MATLAB's data files."""
