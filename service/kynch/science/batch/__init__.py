"""Batch settling in a closed column, with compression (De Clercq et al. 2008)."""
