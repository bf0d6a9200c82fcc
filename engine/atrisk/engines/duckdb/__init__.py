"""DuckDB, which also reads the files of a study that has no database."""
