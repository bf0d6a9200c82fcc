"""Turns a table as delivered into an `input_` step: SQL that reads its values on any engine."""
