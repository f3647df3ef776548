"""Finding R, running it, and asking it for values."""
