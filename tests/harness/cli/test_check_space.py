from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[3] / "examples"

SPACES = """
import numpy as np

def arnoldi(op, V, error=0.0, conjugate=True):
    r, H = V.shape[1], np.zeros((V.shape[1], 0), V.dtype)
    while True:
        W = op @ V[:, -r:]
        h = (V.conj() if conjugate else V).T @ W
        Q, R = np.linalg.qr(W - V @ h)
        V, H = np.hstack([V, Q]), np.block([[H, h], [np.zeros((r, H.shape[1])), (1 + error) * R]])
        yield V, H

def slow(op, V):
    for U, H in arnoldi(op, V):
        yield U, H
        return

def no_pole(p): return "zero"
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "spaces.py").write_text(SPACES)
    return tmp_path / "spaces.py"


@pytest.mark.parametrize(
    "spec",
    ["extended", "sketched", "rational", f"{EXAMPLES}/spaces.py:cycled_poles", f"{EXAMPLES}/spaces.py:global_arnoldi"],
    ids=lambda spec: Path(spec).name,
)
def test_sound_spaces_pass(cli, spec):
    code, out, _ = cli("check-strategy", spec)
    assert (code, "no faults" in out, "(polynomial: " in out) == (0, True, True), out


@pytest.mark.parametrize("error", [1e-6, 0.5])
def test_a_broken_relation_is_a_fault(cli, file, error):
    code, out, _ = cli("check-strategy", f"{file}:arnoldi,error={error}")
    assert (code, "op @ V[:, :N] and V @ H differ" in out, "only slow" in out) == (1, True, False)


def test_slow_convergence_is_only_a_note(cli, file):
    code, out, _ = cli("check-strategy", f"{file}:slow")
    assert (code, "Its Arnoldi relation holds, so it is only slow here" in out) == (0, True)


def test_a_missing_conjugate_and_a_rule_without_a_pole_are_faults(cli, file):
    code, out, _ = cli("check-strategy", f"{file}:arnoldi,conjugate=false")
    assert (code, "FAULT   conjugation" in out) == (1, True)
    code, out, _ = cli("check-strategy", "--space", f"{file}:no_pole")
    assert (code, "a pole must be one number" in out) == (1, True)
