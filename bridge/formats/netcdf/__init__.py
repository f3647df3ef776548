"""The parts of the stack format, which schemas/stack-format.md specifies."""
