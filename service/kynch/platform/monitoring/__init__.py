"""Health, readiness and Prometheus metrics. These routes need no key."""
