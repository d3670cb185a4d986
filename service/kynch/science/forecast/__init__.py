"""Forecasting a real tank: Bürger–Diehl, fitted to its blanket sensor and corrected by it."""
