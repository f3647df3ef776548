"""R's serialization format. Knows nothing of demography."""
