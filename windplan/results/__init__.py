"""A finished plan as plain tables: features in WGS84, and a summary."""
