"""Methods for large models, whose cost follows the non-zero cells.

`Graph`, `Spectrum` and `Chain` turn into the classes of this folder when they are given such a
model. Only then is it imported, and SciPy with it.
"""
