"""Backups: one portable file, written from either database and restored into either."""
