"""The quantities that the service takes, and the limits of a plausible value of each.

The connector must know them while the service is away. A test compares them with the service's.
"""

LIMITS: dict[str, tuple[float, float]] = {
    "ssvi_ml_g": (10, 1000),
    "dsvi_ml_g": (10, 1500),
    "svi_ml_g": (10, 2000),
    "sv30_ml_l": (5, 1000),
    "mlss_g_l": (0.001, 100),
    "zone_velocity_m_h": (0.001, 50),
    "inflow_m3_h": (0, 1e6),
    "underflow_m3_h": (0, 1e6),
    "underflow_g_l": (0.001, 100),
    "blanket_height_m": (0, 15),
    "blanket_depth_m": (0, 15),
    "effluent_g_l": (0, 10),
    "temperature_c": (-5, 60),
}
