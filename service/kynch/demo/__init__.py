"""Example plants, made from published figures."""
