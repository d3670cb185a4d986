"""Fitting the flocculation model to measured size distributions."""
