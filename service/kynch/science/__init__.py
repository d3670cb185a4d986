"""Pure numerics, with no HTTP, database or clock.

Units are m, h, g/L (= kg/m³), Pa and, for SSVI, mL/g, unless a docstring says otherwise.
Depth points down.
"""
