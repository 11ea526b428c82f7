"""The journal: what was published and decided, in SQL. Its rows are only ever added."""
