"""What Kynch tells a plant: fits, curves, capacity, the assessment and forecasts."""
