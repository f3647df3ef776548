"""The HTTP service. `jobs` runs in worker processes, and the rest in the server's own."""
