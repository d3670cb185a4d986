"""Plants. Each is one sludge, with its time zone, refit schedule and tanks."""
