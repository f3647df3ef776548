"""Results that were saved from R, judged without R."""
