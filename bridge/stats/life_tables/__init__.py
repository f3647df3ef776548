"""Survival and reproduction by age, from models or from users' own life tables."""
