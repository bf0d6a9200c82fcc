"""A user's own SQL: parsing it, refusing what could write, and typing its values."""
