"""Linear algebra and graph theory on (k, n, n) arrays. Knows nothing of models or labels."""
