"""How much flow a plant's clarifier can take, by flux theory."""
