"""Closed-form curves of a plant's sludge: velocity, flux and the falling blanket."""
