"""The life of an individual: its length, maturity, offspring and vital rates."""
