"""The referee: each statistic again, in exact or 300-digit arithmetic."""
