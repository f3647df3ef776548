"""Recognizing the models among a file's loose matrices."""
