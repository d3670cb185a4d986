"""Kynch: a REST service that tells a wastewater plant how its sludge settles."""
