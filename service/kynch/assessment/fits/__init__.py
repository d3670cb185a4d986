"""Fits of the SSVI models to a plant's batch tests. A fit never changes once stored."""
