"""How the calls of a user's script answer to the rows of the table."""
