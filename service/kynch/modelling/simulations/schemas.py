"""What the simulations' results have in common."""

from kynch.platform.http.models import ReplyModel


class Profiles(ReplyModel):
    depth_m: list[float]
    """Layer centres, from the top down."""
    concentration_g_l: list[list[float]]
    """One profile for each time."""


class Diagnostics(ReplyModel):
    method: str
    """The numerical scheme that gave the result."""
    steps: int
    """The number of time steps."""
    mass_error: float
    """Relative."""
    solver_seconds: float
    """The time that solving took, without any wait in the queue."""
