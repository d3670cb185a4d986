"""The clarifier: what it can take, and how it behaves over time."""
