"""The layouts in which a table can hold models."""
