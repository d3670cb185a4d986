"""Inverse modelling of measured concentration profiles."""
