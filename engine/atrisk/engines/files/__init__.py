"""File formats: finding a source's files, and reading those that an engine cannot."""
