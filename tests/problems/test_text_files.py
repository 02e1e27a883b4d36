import bz2
import gzip
import io
import re

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from lyapbench.problems import load
from lyapbench.problems.readers import matrix_market, plain_numbers
from lyapbench.solver.errors import InputError

A = np.array([[-4.5, 0.0015, 0], [0.0015, -1234.5, 7], [0, 7, -6]])
GENERAL = "%%MatrixMarket matrix coordinate real general\n"
SYMMETRIC = GENERAL.replace("general", "symmetric")
MARKET = SYMMETRIC + "% Müller\n3 3 5\n1 1 -4.5\n2 1 1.5e-03\n2 2 -1234.5\n3 2 7.0\n3 3 -6.0\n"
ARRAY = "%%MatrixMarket matrix array real symmetric\n% Müller\n3 3\n-4.5\n1.5e-03\n0\n-1234.5\n 7.0\n-6\n"
TABLE = "# Müller\n-4.5 1.5e-03 0\n1.5e-03 -1234.5 7.0\n0 7.0 -6\n"
CSV = "Müller,b,c\n-4.5,1.5e-03,0\n1.5e-03,-1234.5, 7.0\n0,7,-6\n"
BOEING = f"""{"Müller":72}KEY
{4:14}{1:14}{1:14}{2:14}{0:14}
RSA{3:25}{3:14}{5:14}{0:14}
(4I5)           (5I5)           (3E12.4)
    1    3    5    6
    1    2    2    3    3
     -4.5000  1.5000e-03  -1234.5000
         7.0     -6.0000
"""
SAVED_AS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "indented": lambda text: "  " + text.replace("\n", "\n\t "),
    "trailing blanks": lambda text: text.replace("\n", "  \n"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "no final newline": str.rstrip,
    "plus": lambda text: text.replace(" 7.0", " +7.0"),
    "Fortran": lambda text: text.replace("e-03", "D-03"),
    "Fortran, no final newline": lambda text: text.replace("-6.0\n", "-0.6D+01"),
    "Unicode minus": lambda text: text.replace("-4", "−4"),
    "title": lambda text: "Stiffness matrix, run 2 of 7\n" + text,
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2 of UTF-16": lambda text: bz2.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("saved", SAVED_AS)
@pytest.mark.parametrize("text", [MARKET, ARRAY, TABLE, CSV, BOEING], ids=["market", "array", "table", "csv", "boeing"])
def test_as_people_save_it(text, saved, load_text, dense):
    assert np.array_equal(dense(load_text(SAVED_AS[saved](text)).A), A)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (MARKET.replace("3 3 5", "3 3 7") + "1 2 0.0015\n2 3 7\n", "both triangles"),
        (MARKET.replace("3 3 5", "3 3 6").replace("-6.0", "-2\n3 3 -4"), "summed"),
        (MARKET.replace("3 2 7", "2 3 7"), ""),
        (MARKET.replace("3 2 7.0", "% between\n3.0 2.000e+00 7 % behind"), ""),
        (MARKET.replace("%%MatrixMarket matrix", "%matrixmarket MATRIX"), ""),
        ("-4,5;0,0015;0\n1,5E-03;-1234,5;7\n0;7;-6\n", "decimal commas"),
        ("-4,5\t0,0015\t0\n0,0015\t-1234,5\t7\n0\t7\t-6,0\n", "decimal commas"),
        ("-4,5 0,0015 0\n0,0015 -1234,5 7\n0 7 -6\n", "decimal commas"),
        ('"-4,5","0,0015",0\n"0,0015","-1234,5",7\n0,7,-6\n', "decimal commas"),
        ("sep=;\n;;;\n;-4.5;0.0015;0;\n;0.0015;-1234.5;7;\n;0;7;-6;\n;;;\n", "header"),
        ("-4.5, 0.0015, 0;\n0.0015, -1234.5, 7;\n0, 7, -6;\n", ""),
        ("-4.5\t\t0.0015\t0\n0.0015\t-1234.5\t7\n\t0\t7\t\t\t-6\n", ""),
        (pd.DataFrame(A).to_csv(), "labels"),
        (pd.DataFrame(A).to_csv(index=False), "header"),
        (pd.DataFrame(A, index=list("xyz"), columns=list("xyz")).to_csv(sep="\t"), "labels"),
        ('"V1" "V2" "V3"\n"1" -4.5 0.0015 0\n"2" 0.0015 -1234.5 7\n"3" 0 7 -6\n', "labels"),
    ],
)
def test_unusual_but_clear(text, note, load_text, dense):
    problem = load_text(text)
    assert np.array_equal(dense(problem.A), A)
    assert note in problem.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MARKET.replace("-4.5", "-4,5"), "line 4: '-4,5' has a comma"),
        (MARKET.replace("-4.5", "-4.5 2"), "line 4: expected row, column, value"),
        (MARKET.replace("1 1 -4.5", "1 1.5"), "line 4: expected row, column, value"),
        (MARKET.replace("1 1 -4.5", "1 1.5 3"), "line 4: column '1.5' is not a whole number"),
        (MARKET.replace("-4.5", "-4.5.1"), "line 4: .* not a number"),
        (MARKET.replace("-4.5", "nan"), "line 4: .* not a finite number"),
        (MARKET.replace("-4.5", "1e999"), "line 4: .* not a finite number"),
        (MARKET.replace("real", "integer"), "line 4: '-4.5' is no integer"),
        (MARKET.replace("1 1 -4.5", "0 0 -4.5"), "line 4: .*count from 1"),
        (MARKET.replace("3 2 7", "4 2 7"), "line 7: row 4 is outside"),
        (MARKET.replace("3 3 5", "3 3 4"), "line 8: more entries than the 4"),
        (MARKET.replace("3 3 5", "3 3 6"), "line 3: 6 entries are declared, but the file ends after 5"),
        (MARKET.replace("3 3 5", "3 3 6") + "2 3 8\n", r"line 9: entries \(2, 3\) and \(3, 2\) disagree"),
        (MARKET.replace("symmetric", "skew-symmetric"), "line 4: .*diagonal"),
        (MARKET.replace("symmetric", "symetric"), "line 1: the banner"),
        (MARKET.replace("3 3 5", "3 3"), "line 3: expected the size line"),
        (MARKET.replace("3 3 5", "3 4 5"), "line 3: a symmetric matrix must be square"),
        (MARKET.replace("3 3 5", "3000000000 3000000000 5"), "line 3: .*too large"),
        (MARKET.replace("3 3 5", "3 3 99999999999999999999999"), "line 3: .*too large"),
        (ARRAY.replace("3 3", "1000000 1000000"), "line 3: .*too large"),
        (ARRAY + "1\n2\n3\n", "line 10: more entries"),
        (GENERAL, "line 1: expected the size line"),
        (gzip.compress(MARKET.encode())[:-20], "incomplete compressed file"),
        (TABLE.replace("0 7.0 -6", "0 7.0"), "line 4: 2 numbers, but line 2 has 3"),
        (TABLE.replace("-4.5", "-4.5x"), "line 2: in column 1, '-4.5x' is not a number"),
        (TABLE.replace("-4.5", "-4_5"), "line 2: in column 1"),
        (TABLE.replace("-4.5", "-4,5"), "line 2: .*also has decimal points"),
        (TABLE + "Total: 3\n", "line 5"),
        (CSV.replace(",-1234.5,", ",,"), "line 3: in column 2, the cell is empty"),
        (CSV.replace("-4.5", "#N/A"), "line 2: in column 1, '#N/A'"),
        ("a,b,c\n1.0,2,\n3,4,\n", "line 2: column 'c' is empty"),
        ("1\t\t2\n3\t4\t\n", "line 1: in column 2, the cell is empty"),
        ("1,234;2\n3;4,000\n", "line 1: .*decimals or thousands"),
        ("1,0\n2,5\n3\n", "line 2: '2,5' may be one number with a decimal comma"),
        ("1 2 3\n4 5 6\n", "2 × 3, and a square matrix is needed"),
        ("<html><body>Not found</body></html>", "no rows of numbers"),
        ("# only a comment\n", "no rows of numbers"),
        (" \n", "is empty"),
        (bytes(range(256)), "no known format"),
        (BOEING.replace("RSA", "RSE"), "line 3: .*elemental"),
        (BOEING.replace("5    6", "5    7"), "line 5: the column pointers"),
        (BOEING.replace("3    3\n", "3    4\n"), "line 6: row 4 is outside"),
        (BOEING.replace("-4.5000", "-4,5000"), "line 7: .*comma"),
        (BOEING.replace("7.0", "  7"), "line 8: .*no decimal point"),
        (BOEING.replace("     -6.0000", ""), "line 8: .*expected 2 numbers"),
        (BOEING + "1.0\n", "line 9: more entries"),
        (BOEING.rsplit("\n", 2)[0], "ends before the end of its values"),
        (BOEING.replace("(5I5)", "(five)"), "line 4: expected 3 Fortran formats"),
        (BOEING.replace(f"{3:25}{3:14}", f"{10**9:25}{10**9:14}"), "line 3: .*too large"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_refused_with_line_and_cause(text, message, load_text):
    with pytest.raises(InputError, match=message) as caught:
        load_text(text)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("layout", [np.asarray, sp.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
@pytest.mark.parametrize("mark", [b"", b"\n"], ids=["plain", "line by line"])
def test_what_scipy_writes(layout, symmetry, mark, load_text, dense):
    M = np.random.default_rng(0).standard_normal((4, 4, 2)) @ [1, 1j]
    M += {"general": 0, "symmetric": M.T, "skew-symmetric": -M.T, "hermitian": M.conj().T}[symmetry]
    file = io.BytesIO()
    scipy.io.mmwrite(file, layout(M), symmetry=symmetry, precision=17)
    assert np.array_equal(dense(load_text(mark + file.getvalue()).A), M)


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_large_clean_file_is_left_to_scipy(end, load_text, monkeypatch):
    M = sp.random_array((500, 500), density=0.1, random_state=0, format="csr") * -1e-5
    file = io.BytesIO()
    scipy.io.mmwrite(file, M, precision=17)
    text = file.getvalue().decode().replace("\n", end)
    monkeypatch.setattr(plain_numbers, "_CHUNK", 100_000)
    with pytest.raises(InputError, match="line 25003"):  # the last of several chunks is checked too
        load_text(text.rstrip() + ",5")
    monkeypatch.delattr(matrix_market, "_read_carefully")
    assert (load_text(text).A != M).nnz == 0


@settings(max_examples=400)
@given(
    st.sampled_from(
        [
            MARKET,
            ARRAY.replace("symmetric", "general") + "1\n.5\n3.\n",
            MARKET.replace("real", "complex")
            .replace("5\n", "5 1\n")
            .replace("0\n", "0 -2\n")
            .replace("03\n", "03 0\n")
            .replace("3 3 5 1", "3 3 5"),
        ]
    ),
    st.lists(st.tuples(st.integers(1, 45), st.integers(0, 2), st.text("012.eE+- \t\n,D", max_size=2)), max_size=3),
)
def test_both_readers_agree_on_any_edit(load_text, dense, text, edits):
    for back, removed, inserted in edits:
        text = text[: len(text) - back] + inserted + text[len(text) - back + removed :]

    def outcome(content):
        try:
            return dense(load_text(content).A).tolist()
        except InputError:
            return None

    assert outcome(text) == outcome(" " + text)  # an indented banner rules out SciPy's parser


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(st.integers(0, 70), st.lists(st.sampled_from([*"1.eE+- \t\r,", "23", "4.5", "e-6"]), max_size=6)),
        min_size=1,
        max_size=3,
    )
)
def test_the_check_for_plain_lines_agrees_with_a_regular_expression(parts):
    lines = ["7" * (1 + shift % 60) + " " + "".join(words) for shift, words in parts]
    grammar = r"\d+[ \t]+[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?[ \t]*\r?"
    text = "\n".join(["", *lines, " \r", ""]).encode()
    found = plain_numbers.count_plain_entries(text, 1, indices=1, values=1, integers=False)
    assert found == (len(lines) if all(re.fullmatch(grammar, line) for line in lines) else None)


def test_pattern_and_integer(load_text):
    pattern = load_text(SYMMETRIC.replace("real", "pattern") + "2 2 2\n1 1\n2 1\n")
    assert pattern.A.toarray().tolist() == [[1, 1], [1, 0]] and "pattern" in pattern.notes
    integer = load_text(GENERAL.replace("real", "integer") + "1 1 1\n1 1 -99999999999999999999\n")
    assert integer.A.toarray().tolist() == [[-1e20]]


def test_exponent_without_its_letter(load_text):
    assert load_text(GENERAL + "1 1 1\n1 1 1.5-103\n").A[0, 0] == 1.5e-103


@pytest.mark.parametrize("delimiter", [" ", ",", ";", "\t"])
@pytest.mark.parametrize("factor", [1, 1 - 2j])
def test_what_numpy_writes(delimiter, factor, load_text):
    file = io.StringIO()
    np.savetxt(file, factor * A, delimiter=delimiter, header="a header")
    assert np.array_equal(load_text(file.getvalue()).A, factor * A)


def test_complex_cells_as_matlab_writes_them(load_text):
    assert load_text("1+2i,-3i\n4,1e-3-1e+2i\n").A.tolist() == [[1 + 2j, -3j], [4, 0.001 - 100j]]


def test_harwell_boeing_from_scipy(tmp_path):
    M = sp.csc_matrix(np.random.default_rng(0).standard_normal((12, 12)))
    scipy.io.hb_write(tmp_path / "m.rua", M)
    assert np.array_equal(load(f"file:{tmp_path}/m.rua").A.toarray(), M.toarray())


def test_harwell_boeing_with_touching_fields_and_a_right_hand_side(load_text):
    problem = load_text(
        f"\n{5:14}{1:14}{1:14}{2:14}{1:14}\ncha{2:25}{2:14}{3:14}\n(3I1) (3I1) (1P,4D8.1) (4F4.1)\nFNN{1:25}\n"
        "134\n122\n-1.0D+00 0.0D 00-2.0D+00-3.0D-01\n    50.0 0.0D+00\n 1.0 2.0-3.0-4.0\n"
    )
    assert problem.A.toarray().tolist() == [[-1, -2 + 0.3j], [-2 - 0.3j, 5]]
    assert problem.C.tolist() == [[1 + 2j], [-3 - 4j]]


def test_unpacked_size_is_limited(load_text, monkeypatch):
    monkeypatch.setattr("lyapbench.problems.limits.memory", lambda: 10**6)
    with pytest.raises(InputError, match="unpacked, is too large"):
        load_text(gzip.compress(b"0 " * 10**6))
