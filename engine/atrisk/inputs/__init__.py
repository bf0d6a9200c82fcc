"""Turns a table as delivered into an `input_` step: SQL that parses its values on any engine."""
