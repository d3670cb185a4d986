"""Flocculation in a stirred vessel."""
