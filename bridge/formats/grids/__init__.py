"""Cells as people type them, in text files and spreadsheets: decoding, cleaning and layout."""
