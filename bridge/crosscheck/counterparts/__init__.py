"""The table of R counterparts: a module for each family of statistics, each with its ROWS."""
