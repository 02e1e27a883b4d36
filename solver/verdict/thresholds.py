"""How good an answer must be to count as each of these. They bound a relative error, or a balanced residual."""

ACCURATE = 1e-4
"""No other method need be tried, even where rounding keeps the residual above `tol`."""

USABLE = 1e-2
"""Beyond this an answer is garbage, and its signs say nothing about A."""

SETTLED = 1e-3
"""The relative error of an output's variance."""

ROUNDING_SPOILS = 4 * SETTLED
"""An estimate of what rounding A's entries does to X. It assumes the worst signs, and so is several times too high."""

LIKE_INPUTS = 1 / 30
"""A column of C whose squared length is below this share of the largest gets the tolerance for itself."""

TIGHTEST_RESIDUAL = 1e-15
"""No projection gets further. ADI does, since its residual comes from a recurrence."""

ROUNDING_LEVEL = 1e-13
"""A backward error. The exact X, once rounded, has about 1e-16, and long sums lose a few digits more."""

UNRESOLVED_VARIANCE = 1e-9
"""Relative to the largest variance. A residual of 1e-6 says nothing about a state that is smaller."""
