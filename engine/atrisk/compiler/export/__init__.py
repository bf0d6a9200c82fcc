"""A compiled study for use without Python: scripts, macros and dbt models."""
