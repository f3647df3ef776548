"""The public functions as the command, the service and the R package offer them.

`entries` derives them from their signatures and docstrings, `kinds` says what each option takes,
`values` turns data into arguments, and `computing` runs an entry on a file.
"""
