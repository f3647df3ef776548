"""Population viability: simulated futures and their risks."""
