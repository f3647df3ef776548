"""The mathematics, one module per topic. No I/O."""
