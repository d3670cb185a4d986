"""Zone settling velocity from one settling index."""
