"""How a statistic responds when a model is changed."""
