"""Forecasts of a tank's sludge blanket, and the calibrations that they rest on."""
