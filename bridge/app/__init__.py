"""The command line. No mathematics, no parsing."""
