"""Example plants, made from published figures or computed by Kynch."""
