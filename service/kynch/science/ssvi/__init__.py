"""Zone settling velocity from one SSVI reading (Renko 1998)."""
