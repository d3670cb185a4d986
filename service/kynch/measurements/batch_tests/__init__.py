"""Batch settling tests from the lab."""
