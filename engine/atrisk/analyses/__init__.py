"""Estimates from cells. Each kind is one module with a function of the same name."""

KINDS = ("rates", "compare_definitions")
