"""The database, which is the only source of truth."""
