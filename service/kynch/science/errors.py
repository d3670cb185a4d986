"""Why a computation gave no answer. Each message is written for the engineer who asked."""


class ScienceError(Exception):
    """A computation that has no answer it could stand behind."""


class SolverError(ScienceError):
    """A simulation that could not reach its tolerance."""


class FitError(ScienceError):
    """A fit that the data do not allow, or that did not converge."""
