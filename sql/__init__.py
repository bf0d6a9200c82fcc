"""The rules of atrisk: one SELECT per file, named after the relation it yields."""
