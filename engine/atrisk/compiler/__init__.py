"""Binds the files of `sql/` to a study's tables and parameters, on the syntax tree."""
