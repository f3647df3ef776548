"""Vital rates as regressions, and the models that they make."""
