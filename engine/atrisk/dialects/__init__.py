"""Writes DuckDB's SQL for PostgreSQL and Spark, so that it gives the same values there."""
