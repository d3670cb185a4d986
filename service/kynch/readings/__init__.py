"""SSVI readings."""
