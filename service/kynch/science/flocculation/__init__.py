"""Aggregation and breakage of flocs: the population balance of Nopens et al. (2005).

This package works in SI units: diameters in m, floc volumes in m³ and times in s.
"""
