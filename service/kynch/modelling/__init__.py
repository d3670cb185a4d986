"""What engineers ask for: simulations, calibrations and analyses."""
