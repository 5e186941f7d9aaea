"""Users' tables: which column is which, and its unit."""
