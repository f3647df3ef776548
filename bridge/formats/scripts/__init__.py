"""Matrices written out in R and MATLAB scripts. Nothing in a script is run."""
