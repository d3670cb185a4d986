"""Mechanistic simulations, each run as a job."""
