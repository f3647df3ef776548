"""What `help()` shows of the public names. Nothing here imports NumPy."""
