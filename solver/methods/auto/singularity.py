"""The attempt that solves nothing, but can show that no further one is worth its time."""

from dataclasses import dataclass

from scipy.sparse.linalg import LinearOperator

from ...verdict.outcome import AT_ROUNDING, Finding, Outcome, Spectrum
from ..method import Task, without_steps


@dataclass(frozen=True)
class SingularityTest:
    """Goes by A's condition number.

    In a stiff model, such as a free beam, rounding moves the eigenvalue 0 as far out as the slowest true modes, so that
    no search for eigenvalues can tell them apart.
    """

    name = "auto"

    def refusal(self, task: Task) -> str:
        return ""

    def solve(self, task: Task) -> Outcome:
        system = task.formulation.system
        with system.aside():
            A = system.pencil.A
            is_singular = not isinstance(A, LinearOperator) and system.pencil.factorizer.nonsingular(A) is None
        return without_steps(self, task, AT_ROUNDING, Finding(Spectrum.SINGULAR) if is_singular else None)
