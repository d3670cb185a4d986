"""How a request describes a sludge: its hindered law and its compression."""
