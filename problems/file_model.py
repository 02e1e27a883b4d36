"""Decide which of a file's variables are A, E, B and C, or M, D and K."""

from dataclasses import dataclass, replace
from pathlib import Path

import scipy.sparse as sp

from ..solver.errors import InputError
from . import slicot
from .model import Model, Part, check_square, first_order
from .posing import ProblemOptions
from .readers import stored_name
from .semidefinite import factor
from .storage import in_folder
from .triplets import TableReading
from .variables import Variables

ROLES = "ABCEMDKQGRN"

_SECOND_ORDER_GROUP = "Oberwolfach"
"""The one group of SuiteSparse in which `Problem.aux.M` stands for a second-order model."""


@dataclass(frozen=True)
class FileOptions:
    """A capital letter names a variable, or another file, for that role. `none` leaves the role empty."""

    A: str | None = ""
    B: str | None = ""
    C: str | None = ""
    E: str | None = ""
    M: str | None = ""
    D: str | None = ""
    K: str | None = ""
    Q: str | None = ""
    G: str | None = ""
    R: str | None = ""
    N: str | None = ""
    alpha: float = 0.0
    beta: float = 0.0
    """Rayleigh damping adds `alpha M + beta K` to D."""
    triplets: bool | None = None
    numbered: bool | None = None

    def __post_init__(self) -> None:
        if min(self.alpha, self.beta) < 0:
            raise InputError("alpha and beta, the factors of Rayleigh damping, cannot be negative")
        if self.Q and self.B:
            raise InputError("Q= and B= both name the right-hand side; leave out one")

    @property
    def chosen(self) -> dict[str, str | None]:
        return {role: getattr(self, role) for role in ROLES if getattr(self, role) != ""}


def read_model(path: Path, file_options: FileOptions, options: ProblemOptions) -> Model:
    """The model in a file and its siblings, as far as `options` need it."""
    variables = Variables(path, file_options.chosen, TableReading(file_options.triplets, file_options.numbered))
    read_order = _second_order if _is_second_order(variables) else _first_order
    model = read_order(variables, file_options, options)
    if options.rhs == "own":
        model = _with_constant_term(model, variables, options)
    if options.equation == "riccati":
        model = _with_quadratic_term(model, variables, options)
    reason = variables.sample_time() or ("SLICOT describes heat-disc as discrete" if slicot.is_discrete(path) else "")
    return replace(model, discrete_because=reason, notes=variables.notes(), files=variables.files())


def _is_second_order(variables: Variables) -> bool:
    if variables.chosen.get("K") or variables.chosen.get("M"):
        return True
    if variables.chosen.get("A") or not (inertia := variables.name("M")):
        return False
    if not variables.name("A"):
        return bool(variables.name("K"))
    if ".aux." not in inertia:
        return False
    if group := (stored_name(variables.path) or "").rpartition("/")[0]:
        return group == _SECOND_ORDER_GROUP
    # No model of first order has both an M and an E.
    return in_folder(variables.path, _SECOND_ORDER_GROUP) or bool(variables.name("E"))


def _first_order(variables: Variables, file_options: FileOptions, options: ProblemOptions) -> Model:
    A = variables.take("A") or variables.only_matrix()
    E = variables.take("E")
    if (options.mass or E) and not variables.chosen.keys() & {"E", "M"} and (M := variables.take("M")):
        raise InputError(
            f"{variables.path}: {M.origin} may be a mass matrix; add E={variables.name('M')} if it is, "
            f"K={variables.name('A')} if the model is of second order, or M=none"
        )
    if file_options.alpha or file_options.beta:
        raise InputError(
            f"{variables.path}: alpha and beta damp a second-order model, and this one is of first order; "
            "shift= moves its spectrum to the left"
        )
    return Model(A, E, *_inputs_and_outputs(variables, options, A))


def _second_order(variables: Variables, file_options: FileOptions, options: ProblemOptions) -> Model:
    K = variables.take("K") or variables.take("A")
    if not (K and (M := variables.take("M"))):
        raise InputError(f"{variables.path}: a second-order model needs both M and K; name them with M= and K=")
    # Oberwolfach calls the damping E; a D beside it is then the feedthrough.
    D = variables.take("D") if "D" in variables.chosen else variables.take("E") or variables.take("D")
    check_square(K, M, D)
    alpha, beta = file_options.alpha, file_options.beta
    if alpha or beta:
        rayleigh = alpha * sp.csr_array(M.matrix) + beta * sp.csr_array(K.matrix)
        origin = f"{alpha:g} M + {beta:g} K (Rayleigh damping)"
        D = Part(rayleigh + sp.csr_array(D.matrix), f"{D.origin} + {origin}") if D else Part(rayleigh, origin)
    model = first_order(M, D, K, *_inputs_and_outputs(variables, options, K))
    negate = ",negate=true" if K.matrix.diagonal().real.sum() > 0 else ""
    reading = f"A={variables.name('K') or variables.name('A')},E={variables.name('M')}{negate}"
    if variables.chosen.get("K") or variables.chosen.get("M"):
        reading += " in place of K= and M="
    return replace(model, other_reading=f"If it is of first order, as heat flow is, write {reading}")


def _inputs_and_outputs(variables: Variables, options: ProblemOptions, main: Part) -> tuple[Part | None, Part | None]:
    """B and C. One that is neither needed nor named is left alone, so whatever it holds does no harm."""
    B, C = (variables.take(role) if role in variables.chosen else None for role in "BC")
    both = options.equation == "riccati"
    if not both and (options.rhs != "own" or variables.chosen.get("Q")):
        return B, C
    # In the equation the right-hand side is called C, so one that the user names and that fits goes before a B.
    if (both or not options.observability) and not (C and C.matrix.shape[1] != main.matrix.shape[0]):
        B = B or variables.take("B")
    return B, C or (variables.take("C") if both or options.observability or not B else None)


def _with_quadratic_term(model: Model, variables: Variables, options: ProblemOptions) -> Model:
    """A G is that term's factor already, and so has a weight only if the user names one."""
    if "G" in variables.chosen or not model.gain(options.observability):
        model = replace(model, G=variables.take("G"))
    gain = model.gain(options.observability)
    fits = gain is not None and variables.shape(variables.name("N")) == gain.matrix.shape != (1, 1)
    if (fits or variables.chosen.get("N")) and (N := variables.take("N")) and abs(N.matrix).sum():
        raise InputError(f"{N.origin} may weigh a cross term, which is not supported; N=none leaves it out")
    if variables.chosen.get("R") or (gain and not model.G):
        model = replace(model, R=variables.weight("R"))
    return model


def _with_constant_term(model: Model, variables: Variables, options: ProblemOptions) -> Model:
    """Where the model lacks the B or C that is needed, a random one stands in only if the file offers nothing else."""
    n = model.A.matrix.shape[0]
    role = "C" if options.observability else "B"
    given = model.C if options.observability else model.B or (model.C and model.C.matrix.shape[0] == n)
    if not variables.chosen.get("Q") and (given or variables.chosen.get(role, "") is None):
        return model
    if variables.chosen.get("Q") or variables.offers("Q", n):
        Q = variables.take("Q")
        check_square(model.A, Q)
        return replace(model, factor_of_Q=Q and factor(Q))
    if candidates := variables.candidates(n, besides="AEMDK" + "B" * options.observability):
        name, *others = candidates
        shape = variables.shape(name)
        size = f" ({' × '.join(map(str, shape))})" if shape else ""
        more = f", and so could {', '.join(others[:5])}" if others else ""
        as_square = f", Q={name} if it is C C*" if shape == (n, n) else ""
        raise InputError(
            f"{variables.path} has no {role}, but {name}{size} could be one{more}; "
            f"add {role}={name} if it is{as_square}, or rhs=random for a random right-hand side"
        )
    return model
