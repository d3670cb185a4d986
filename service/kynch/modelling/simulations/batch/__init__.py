"""Batch settling in a closed column."""
