"""What the solver raises and warns."""

from ..plugins.errors import InputError, StrategyError, unknown_name

__all__ = ["ConvergenceWarning", "InputError", "NotApplicable", "StrategyError", "unknown_name"]


class NotApplicable(InputError):
    """A strategy asked for something that this kind of equation does not have."""


class ConvergenceWarning(RuntimeWarning):
    """A solve ended above its tolerance."""
