"""The study file: its sections, their checks, and reading it."""
