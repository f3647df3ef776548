"""Models from censuses, counts, life tables and vital rates, and their sampling error."""
