"""API keys, and the loopback-only rule that holds until the first is made."""
