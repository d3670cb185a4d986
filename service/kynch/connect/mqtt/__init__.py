"""The link to an MQTT broker, and the payloads that travel over it."""
