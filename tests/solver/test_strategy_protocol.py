import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lyapbench.plugins.spec import expand_spec, format_spec, parse_spec
from lyapbench.solver import ConvergenceWarning, InputError, StrategyError, load_strategy, solve

PAPER = {"space": "polynomial", "check": "every"}

PLUGIN = """
def half_harmonic(p, weight=0.5):
    return weight * p.solve(p.last_block @ (p.H_next.conj().T @ p.H_next), adjoint=True)

class FirstSteps:
    def __init__(self, steps=2):
        self.left = steps

    def modification(self, p):
        self.left -= 1
        return half_harmonic(p, 1.0 if self.left >= 0 else 0.0)
"""


@pytest.fixture
def system(reference):
    return reference.system()[:2]


@pytest.fixture
def plugin(tmp_path):
    path = tmp_path / "a, folder" / "mine.py"
    path.parent.mkdir()
    path.write_text(PLUGIN)
    return path


def trace(system, strategy):
    return list(solve(*system, strategy=strategy, **PAPER).trace.residual)


def test_a_plugin_gets_exactly_what_the_built_ins_get(system, plugin):
    assert trace(system, lambda p: np.zeros(p.last_block.shape)) == trace(system, "galerkin")
    assert trace(system, f"{plugin}:half_harmonic,weight=1") == trace(system, "pmr")


def test_a_class_is_built_once_per_solve(system, plugin):
    strategy = load_strategy(f"{plugin}:FirstSteps,steps=3")
    for _ in range(2):
        assert trace(system, strategy) == pytest.approx(trace(system, "pmr")[:3] + trace(system, "galerkin")[3:])


def test_an_edited_file_is_a_new_strategy(plugin):
    before = load_strategy(f"{plugin}:half_harmonic")
    plugin.write_text(PLUGIN.replace("0.5", "0.6"))
    assert load_strategy(f"{plugin}:half_harmonic").fingerprint != before.fingerprint
    assert load_strategy(before.spec, source=before.source).fingerprint == before.fingerprint


@pytest.mark.parametrize(
    ("spelling", "canonical"),
    [("pmr:weight=1.0", "pmr"), (" pmr: weight = 5e-1", "pmr:weight=0.5"), ("radau:sigma=-2.0", "radau:sigma=-2")],
)
def test_canonical_specs(spelling, canonical):
    assert load_strategy(spelling).spec == canonical


@given(st.text("ab/\\:,. é", min_size=1).filter(lambda path: path == path.strip()), st.floats(-1e30, 1e30))
def test_a_spec_survives_any_path(path, value):
    spec = parse_spec(format_spec("file", path, {"shift": value}))
    assert (spec.name, spec.target, float(spec.options["shift"])) == ("file", path, value)


@pytest.mark.parametrize(
    ("sweep", "specs"),
    [
        ("pmr", "pmr"),
        ("g:N=2,4,eps=0.1, 1e-2", "g:N=2,eps=0.1 g:N=2,eps=1e-2 g:N=4,eps=0.1 g:N=4,eps=1e-2"),
        ("g:k=-1..1,1,7", "g:k=-1 g:k=0 g:k=1 g:k=7"),
        ("x=1,2/mine.py:f:w=0,1", "x=1,2/mine.py:f,w=0 x=1,2/mine.py:f,w=1"),
        ("file:a,b.mat,shift=1,2", "file:a,b.mat,shift=1 file:a,b.mat,shift=2"),
        ("file:run,n=4,5.mat", "file:run,n=4,5.mat"),
        ("file:run,n=4,5.mat,B=../b,c", "file:run,n=4,5.mat,B=../b file:run,n=4,5.mat,B=c"),
        ("file:run,k=1,2/rail", "file:run,k=1,2/rail"),
    ],
)
def test_sweeps(tmp_path, monkeypatch, sweep, specs):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run,n=4,5.mat").touch()
    (tmp_path / "run,k=1,2").mkdir()
    assert expand_spec(sweep) == specs.split()


@pytest.mark.parametrize(
    ("sweep", "cause"), [("g:k=3..1", "empty range"), ("g:k=1,,2", "empty value"), ("g:k=0..10000000000", "10,000")]
)
def test_bad_sweeps(sweep, cause):
    with pytest.raises(InputError, match=cause):
        expand_spec(sweep)


def writes(p):
    p.H[0, 0] = 1


def assigns(p):
    p.H = None


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (lambda p: 1 / 0, r"raised at step 1: ZeroDivisionError.*test_strategy_protocol.py, line"),
        (lambda p: None, "returned NoneType"),
        (lambda p: p.last_block[:, :1], r"shape \(2, 1\) at step 1, where M must be an array of shape \(2, 2\)"),
        (lambda p: p.last_block * np.nan, "NaN"),
        (lambda p: p.last_block * 1j, "real data"),
        (writes, "read-only"),
        (assigns, "read-only"),
    ],
)
def test_a_faulty_strategy_is_told_what_it_did(system, strategy, message):
    with pytest.raises(StrategyError, match=message):
        solve(*system, strategy=strategy)


def test_a_file_that_cannot_be_used(plugin):
    with pytest.raises(InputError, match="did you mean 'half_harmonic'"):
        load_strategy(f"{plugin}:halfharmonic")
    with pytest.raises(InputError, match="cannot read"):
        load_strategy("missing.py:f")
    plugin.write_text("import no_such_module")
    with pytest.raises(StrategyError, match="failed on import: ModuleNotFoundError"):
        load_strategy(f"{plugin}:half_harmonic")


def test_a_caveat_reaches_the_solution(system):
    with pytest.warns(ConvergenceWarning, match="stopped short"):
        s = solve(*system, strategy="nks:max_evaluations=1", **PAPER)
    assert s.converged
    assert "nks stopped short" in s.message


def test_diagnostics(reference, system):
    s = solve(*system, strategy="pmr:weight=0.25", diagnostics=True, **PAPER)
    third = reference.projections(*system)[2]
    ritz = np.linalg.eigvals(third.H)
    expected = max(abs(x**2 + y**2) ** 2 / abs(x * y * (x + y)) ** 2 for x in ritz for y in ritz)
    assert s.diagnostics["ritz_function"][2] == pytest.approx(expected)
    assert s.diagnostics["m_diff"][:5] == pytest.approx(0.75)
    assert len(s.diagnostics["spectrum"]) == 2 * s.iterations
    assert s.diagnostics["spectrum"][::-1][:5] == pytest.approx(s.D[:5])
