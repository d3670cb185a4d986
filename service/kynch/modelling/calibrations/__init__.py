"""Fitting the mechanistic models to measurements."""
