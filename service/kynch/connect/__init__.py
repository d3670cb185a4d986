"""The connector, which carries values between a plant's control system and the REST API."""
