"""The data model: single models, Stacks of them, and their metadata."""
