"""R objects to and from models: finding them, reading them, and laying them out for R."""
