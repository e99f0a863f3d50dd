"""What the worker remembers, on SQLite or PostgreSQL. The logic is written once, in SQL."""
