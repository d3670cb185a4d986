"""What a plant tells Kynch: its measurements, batch tests and size distributions."""
