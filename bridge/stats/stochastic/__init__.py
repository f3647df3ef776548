"""Growth in environments that change: by season, at random, or in a given order."""
