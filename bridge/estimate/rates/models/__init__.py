"""Matrix and integral projection models from vital rates."""
