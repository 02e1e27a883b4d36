"""A file's equation is the one that its owner meant, or the file is refused with the option that settles it."""

import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lyapbench.problems import canonical, load
from lyapbench.problems.solving import solve_problem
from lyapbench.solver import InputError

A, E, D = np.random.default_rng(0).standard_normal((3, 5, 5))
B, C = np.arange(10.0).reshape(5, 2), np.arange(15.0).reshape(3, 5)

pytestmark = pytest.mark.usefixtures("in_a_folder")
reusing_the_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def write(**files):
    for name, matrix in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        np.savetxt(name, matrix)


@pytest.mark.parametrize("pattern", ["model{}.mtx", "{}_model.mtx", "{}1.txt", "my_{}_v2.dat", "{}mat.txt", "RAIL{}"])
def test_siblings_with_the_letter_anywhere(pattern, saved):
    write(**{pattern.format(letter): matrix for letter, matrix in zip("ABE", (A, B, E), strict=True)})
    assert load(f"file:{pattern.format('A')}").fingerprint == saved(A=A, B=B, E=E).fingerprint


def test_a_stem_finds_its_model_and_a_word_is_no_role():
    write(**{"modelA.mtx": A, "modelE.mtx": E, "data.txt": A, "date.txt": E})
    assert_array_equal(load("file:model").E, E)
    assert load("file:data.txt").E is None


@reusing_the_folder
@given(st.integers(1, 5), st.booleans(), st.booleans(), st.integers(0, 99))
def test_a_semidefinite_q_is_factored_in_any_units(saved, rank, is_complex, is_sparse, seed):
    rng = np.random.default_rng(seed)
    F = rng.standard_normal((6, rank)) + (1j * rng.standard_normal((6, rank)) if is_complex else 0)
    F *= np.append(10.0 ** rng.uniform(-12, 12, 5), 0)[:, None]
    Q = F @ F.conj().T
    problem = saved(A=-np.eye(6), Q=sp.csc_array(Q) if is_sparse else Q)
    assert (problem.C.shape, problem.rhs) == ((6, rank), "own")
    sizes = np.linalg.norm(F, axis=1)
    assert (abs(problem.C @ problem.C.conj().T - Q) <= 1e-10 * np.outer(sizes, sizes)).all()


def test_q_by_name_beside_an_output_and_as_a_sibling(saved):
    Q = np.diag([4.0, 0, 9, 0, 0])
    write(**{"rail.A": A, "rail.Q": Q})
    named, observed = saved("Q=W", A=A, B=B, W=Q), saved("observability=true", A=A, B=B, Q=Q)
    for problem in (named, observed, saved(A=A, C=C, Q=Q), saved(plant=A, Q=Q), load("file:rail")):
        assert_allclose(problem.C @ problem.C.T, Q)
    assert_array_equal(saved(A=A, B=B, Q=Q).C, B)
    assert_array_equal(saved(Q=A).A, A)


@pytest.mark.parametrize(
    ("options", "variables", "message"),
    [
        ("", {"Q": np.triu(np.ones((5, 5)))}, "not Hermitian.*B=Q"),
        ("", {"F": B, "t": np.ones(7)}, r"F \(5 × 2\) could be one; add B=F if it is, or rhs=random"),
        ("", {"W": E, "f": B[:, 0]}, "so could W; add B=f"),
        ("", {"W": E}, "Q=W if it is C C"),
        ("", {"inputs": {"B": B}}, "add B=inputs.B"),
        ("observability=true", {"B": B, "H": C}, "add C=H"),
        ("alpha=1", {}, "first order"),
        ("beta=-1", {}, "negative"),
        ("equation=discrete", {}, "discrete=true"),
        ("equation=riccati", {"B": B, "C": C[:, :4]}, "G needs 5 rows"),
    ],
)
def test_refused_with_the_way_out(saved, options, variables, message):
    with pytest.raises(InputError, match=message):
        saved(options, A=A, **variables)


def test_random_when_asked_for_or_nothing_fits(saved):
    assert {saved(options, A=A, F=B).rhs for options in ("rhs=random", "B=none")} == {"random"}
    assert saved(A=A, t=np.ones(7), n=5).rhs == "random"
    assert saved(Problem={"A": A, "Zeros": E, "aux": {"coord": B}}).rhs == "random"
    write(**{"rail.mtx": A, "rail_rhs1.txt": B})
    with pytest.raises(InputError, match=r"add B=rail_rhs1\.txt"):
        load("file:rail.mtx")


def test_an_option_as_a_shell_completes_it(monkeypatch):
    write(**{"sub/a.txt": A, "sub/in.txt": B})
    problem = load("file:sub/a.txt,B=sub/in.txt")
    assert problem.fingerprint == load("file:sub/a.txt,B=in.txt").fingerprint
    write(**{"in.txt": 2 * B})
    with pytest.raises(InputError, match=r"may be .*sub.in\.txt or .*in\.txt"):
        load("file:sub/a.txt,B=in.txt")
    monkeypatch.chdir("..")
    assert load(problem.spec).fingerprint == problem.fingerprint


def collection(name=None, **aux):
    return {"Problem": {"A": A, "aux": {"M": E, "B": B, **aux}} | ({"name": name} if name else {})}


@pytest.mark.parametrize(
    "variables", [collection("Guettel/TEM5"), collection("Oberwolfach/x"), {"A": A, "m": E, "B": B}]
)
def test_a_matrix_named_as_e_has_no_other_role(saved, variables):
    assert saved("E=M", **variables).fingerprint == saved(A=A, E=E, B=B).fingerprint


def test_second_order_only_where_the_collection_says_so(saved):
    for variables in (collection("Guettel/TEM5"), collection("Other/x", E=D), collection()):
        with pytest.raises(InputError, match=r"may be a mass matrix; add E=Problem\.aux\.M"):
            saved(**variables)
    assert saved(**collection("Oberwolfach/x")).fingerprint == saved(M=E, K=A, B=B).fingerprint


def test_rayleigh_damping(saved):
    for given_damping, variables in ((0, {"D": 0}), (D, {"D": D})):
        damped = saved("alpha=0.5,beta=0.25", M=E, K=A, B=B, **variables)
        assert_allclose(-damped.A.toarray()[5:, 5:], given_damping + 0.5 * E + 0.25 * A)
        assert not damped.obstacle


@pytest.mark.parametrize("damping", [{}, {"D": sp.csc_array((4000, 4000))}])
def test_an_undamped_model_is_told_without_a_solve(saved, damping):
    model = {"M": sp.eye_array(4000), "K": -load("laplacian_1d:n=4000").A, "B": np.ones((4000, 1))} | damping
    with pytest.raises(InputError, match=r"undamped, so it has no Gramian.*alpha=0\.01,beta="):
        solve_problem(saved(**model))
    assert not any(saved(options, **model).obstacle for options in ("shift=1", "equation=riccati", "alpha=1"))


@pytest.mark.parametrize(
    ("options", "variables", "discrete"),
    [
        ("", {"Ts": 0.1}, True),
        ("", {"dt": 1}, True),
        ("", {"Ts": -1}, True),
        ("discrete=true", {}, True),
        ("", {"Ts": 0}, False),
        ("", {"ts": [0.1, 0.2], "plot": {"dt": 1}}, False),
        ("discrete=false", {"Ts": 0.1}, False),
    ],
)
def test_discrete_time(saved, options, variables, discrete):
    problem = saved(options, A=A, B=B, **variables)
    assert problem.discrete is discrete is ("in discrete time" in problem.notes)
    assert load(problem.spec).equation == ("discrete" if discrete else "lyapunov")
    assert (problem.fingerprint != saved(A=A, B=B).fingerprint) is discrete


def test_riccati_takes_g_from_the_other_side(saved):
    filtering = saved("equation=riccati", A=A, B=B, C=1j * C)
    assert_array_equal(np.hstack([filtering.A, filtering.C, filtering.G]), np.hstack([A, B, -1j * C.T]))
    regulator = saved("equation=riccati,observability=true", A=A, B=B, C=C)
    assert_array_equal(np.hstack([regulator.A, regulator.C, regulator.G]), np.hstack([A.T, C.T, B]))
    assert_array_equal(saved("equation=riccati,rhs=random", A=A, B=B, C=C).G, C.T)
    assert_array_equal(saved("equation=riccati", A=A, C=B, G=C.T).G, C.T)
    assert not filtering.seeded and filtering.equation == "riccati"
    one, two = (load("file:m.mat,G=none,equation=riccati", seed=seed) for seed in (1, 2))
    assert one.seeded and "G is random" in one.notes
    assert len({one.fingerprint, two.fingerprint, load("file:m.mat").fingerprint}) == 3
    assert canonical("laplacian_1d:discrete=false,equation=lyapunov") == "laplacian_1d:n=100"


def as_triplets(matrix):
    entries = sp.coo_array(matrix)
    values = (entries.data.real, entries.data.imag) if entries.dtype == complex else (entries.data,)
    return np.column_stack([entries.row + 1, entries.col + 1, *values])


@reusing_the_folder
@given(st.integers(5, 9), st.sampled_from([1, 1 + 2j]), st.integers(0, 99))
def test_triplets_give_the_model_back(n, factor, seed):
    rng = np.random.default_rng(seed)
    A = factor * (rng.standard_normal((n, n)) * (rng.random((n, n)) < 0.3) - np.eye(n))
    E, B = np.diag([1.0] * (n - 2) + [0, 0]), rng.random((n, 1))
    write(**{"A.dat": rng.permutation(as_triplets(A)), "E.dat": as_triplets(E), "B.dat": as_triplets(B)})
    problem = load("file:A.dat")
    assert_array_equal(np.hstack([problem.A.toarray(), problem.E.toarray(), problem.C]), np.hstack([A, E, B]))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1 1 -1\n1 1 -2\n2 1 5\n3 3 0", "", [[-3, 0, 0], [5, 0, 0], [0, 0, 0]]),
        ("i,j,value\n1,1,-1\n2,2,-2", "", [[-1, 0], [0, -2]]),
        ("2 2 3\n1 1 -1\n2 1 4\n2 2 -2", "", [[-1, 0], [4, -2]]),
        ("1 1 -1\n2 2 -2\n3 3 -3", ",triplets=true", np.diag([-1, -2, -3])),
        ("1 1 -1\n2 2 -2\n3 3 -3", ",triplets=false", [[1, 1, -1], [2, 2, -2], [3, 3, -3]]),
        ("2 1 0\n1 2 1\n1 1 2", "", [[2, 1, 0], [1, 2, 1], [1, 1, 2]]),
        ("1 1 -1\n2 2 -2\n3 3 -3", "", "add triplets=false or triplets=true"),
        ("-1.5 1 1\n-2 2 2", "", "start with the row and the column"),
        ("0 0 -1\n1 1 -2", "", "index 0; count from 1"),
        ("1 1 -1\n1e15 1e15 -2", "", "too large"),
    ],
)
def test_triplets_or_a_dense_table(dense, text, options, expected):
    Path("t.txt").write_text(text)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            load(f"file:t.txt{options}")
    else:
        assert_array_equal(dense(load(f"file:t.txt{options}").A), expected)


def test_a_dense_right_hand_side_beside_triplets():
    write(**{"A.dat": as_triplets(A), "B.dat": np.ones((5, 3))})
    assert_array_equal(load("file:A.dat").C, np.ones((5, 3)))


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def test_a_matlab_object_is_answered_with_the_line_that_saves_it(save_v73):
    scipy.io.savemat("m.mat", {"x": np.uint32([[1, 2]])})
    header, handle = Path("m.mat").read_bytes()[:128], Path("m.mat").read_bytes()[128:]
    words = b"".join(element(1, word) for word in (b"plant", b"MCOS", b"sparss"))
    Path("m.mat").write_bytes(header + element(14, element(6, struct.pack("<II", 17, 0)) + words + handle))
    save_v73("new.mat", {"plant": np.ones((1, 6))})
    with h5py.File("new.mat", "r+") as file:
        file["plant"].attrs["MATLAB_class"] = np.bytes_("sparss")
    for name in ("m.mat", "new.mat"):
        with pytest.raises(InputError, match=r"sparss object.*= sparssdata\(plant\);.*save model\.mat A B C E Ts"):
            load(f"file:{name}")


@pytest.mark.parametrize("mask", [np.eye(5, 1), np.ones((5, 1))], ids=["fails in SciPy", "misread by SciPy"])
def test_a_sparse_logical_from_octave(mask):
    scipy.io.savemat("m.mat", {"B": sp.csc_array(mask.astype(bool)), "A": A})
    content = bytearray(Path("m.mat").read_bytes())
    content[144] = 9  # the class uint8, where MATLAB writes that of a sparse matrix
    Path("m.mat").write_bytes(content)
    with pytest.raises(InputError, match=r"sparse logical.*Octave.*B = double\(B\); save -v7"):
        load("file:m.mat")
    assert_array_equal(load("file:m.mat,rhs=random").A, A)
