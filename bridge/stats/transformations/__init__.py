"""Functions from models to models."""
