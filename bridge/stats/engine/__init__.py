"""Lifting a batched function to arrays, xarray objects and Stacks."""
