"""Storage on SQLite or PostgreSQL. Each feature keeps its own tables and SQL."""
