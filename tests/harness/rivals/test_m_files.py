"""A `.m` file is a rival. Most tests call functions of one folder, and so share one interpreter."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from lyapbench.db import read_plugins, read_runs, read_traces
from lyapbench.harness.workers import memory
from lyapbench.harness.workers.rival import Rival
from lyapbench.plugins.m_files import MFiles
from lyapbench.plugins.spec import expand_spec, parse_spec
from lyapbench.problems import load
from lyapbench.solver import InputError, StrategyError

EXAMPLE = Path(__file__).parents[3] / "examples" / "matlab_rival" / "cyclic_adi.m"
SMALL = load("laplacian_2d:N=4")

DENSE = """function [Z, D] = dense(A, C, E, tol)
% Solves densely.
if isempty(E), E = eye(size(A)); end
X = sylvester(full(E \\ A), full(E \\ A)', -(E \\ C) * (E \\ C)');
[Z, D] = eig((X + X') / 2);
end
"""
FUNCTIONS = {
    "dense": DENSE,
    "others": """function [Z, D, W] = others(A, C, E, tol, opts)
        A = full(A); n = size(A, 1); Z = eye(n); W = [];
        if isfield(opts, 'B')
            D = sylvester(A, full(opts.B)', -C * opts.F'); W = eye(size(D, 2));
        elseif isfield(opts, 'discrete') && islogical(opts.discrete)
            if isempty(E), E = eye(n); end
            D = reshape((kron(E, E) - kron(A, A)) \\ reshape(C * C', [], 1), n, n);
        else
            D = sylvester(A, A', -C * opts.S * C');
        end""",
    "echoes": """function [Z, D, said] = echoes(A, C, E, tol, options)
        Z = C; D = [];
        said.residual = 1;
        said.as_given = strcmp(options.label, native2unicode(uint8([LABEL]), 'UTF-8')) && isempty(options.nothing);
        said.half = options.count / 2;
        said.limit = options.mem_max;
        said.sparse = issparse(A) + issparse(E);""",
    "history": """function [Z, D, residuals] = history(A, C, E, tol, options)
        [Z, D] = dense(A, C, E, tol);
        all = {[0.5; 0.1], struct('residual', [0.5 0.1], 'iteration', [10 20], 'seconds', [0 1e-6]), ones(2), {1}};
        residuals = all{options.form};""",
    "faulty": "function Z = faulty(A, C, E, tol)\n\nZ = deeper(C);",
    "private/deeper": "function Z = deeper(C)\nZ = C;\nZ = C(0);",
    "garbled": "function Z = garbled(A, C, E, tol)\nZ = (;",
    "choosy": "function Z = choosy(A, C, E, tol)\nerror('lyapbench:unsupported', 'only on Sundays');",
    "greedy": "function Z = greedy(A, C, E, tol)\nZ = zeros(1e8, 1e8);",
    "holds": """function Z = holds(A, C, E, tol, options)
        for k = 1:20 * options.megabytes, held{k} = ones(6250, 1); end
        setappdata(0, 'pin', ones(6250, 1) + held{end});  % above the others, whose memory is then not given back
        pause(0.05); Z = C;""",
}
LABEL = "it's \"a; b\" % é'); exit(3"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("m") / "Jo's files; été"
    (folder / "private").mkdir(parents=True)
    for name, text in FUNCTIONS.items():
        text = text.replace("LABEL", " ".join(map(str, LABEL.encode())))
        (folder / f"{name}.m").write_text(text + "\n", encoding="utf-8")
    return folder


@pytest.mark.parametrize(
    ("text", "name", "options"),
    [
        ("a b/mine.m", "a b/mine.m", {}),
        ("mine.m,shifts=20,helper=x.py", "mine.m", {"shifts": "20", "helper": "x.py"}),
        (r"C:\x.m\mine.m:other=b.m", r"C:\x.m\mine.m", {"other": "b.m"}),
        ("mine.py:f,script=a.m", "mine.py", {"script": "a.m"}),
        ("theirs:script=a.m", "theirs", {"script": "a.m"}),
    ],
)
def test_its_spec_is_a_path_with_options(text, name, options):
    assert (parse_spec(text).name, parse_spec(text).options) == (name, options)
    assert expand_spec("mine.m:shifts=1,2") == ["mine.m,shifts=1", "mine.m,shifts=2"]


def test_sparse_dense_complex_and_mass_matrices_reach_it(octave, folder, measured, reference):
    A, C, E = reference.system(12, mass="general")
    for changes in ({}, {"A": A, "C": C, "E": E}, {"A": sparse.csr_array(A + 1j * E), "C": C + 1j * C[::-1]}):
        result = measured(f"{folder}/dense.m", replace(SMALL, **changes))
        assert result.results.residual < 1e-10
        assert (list(result.phases), result.call_seconds, result.results.message) == (["rival"], None, "")


def test_it_takes_the_equations_and_the_limit_that_its_file_reads(octave, folder, measured):
    others, plain = (Rival.load(f"{folder}/{name}.m") for name in ("others", "dense"))
    assert (plain.equations, plain.can_restart, plain.summary) == (("lyapunov",), False, "Solves densely.")
    assert others.equations == ("lyapunov", "discrete", "indefinite", "sylvester")
    B, F = -np.diag([1.0, 2, 3]) + np.eye(3, k=1), np.arange(9.0).reshape(3, 3)
    for terms in ({"S": np.diag([1.0, -1, 2])}, {"B": B, "F": F}, {"discrete": True, "A": SMALL.A / 1000}):
        assert measured(others, replace(SMALL, **terms)).results.residual < 1e-10


def test_options_arrive_as_text_and_doubles(octave, folder, measured):
    spec = f"{folder}/echoes.m,label={LABEL},count=5,nothing=none"
    said = measured(spec, replace(SMALL, E=SMALL.A), mem_max=48).diagnostics
    assert said == {"as_given": [1], "half": [2.5], "limit": [48], "sparse": [2]}


def test_its_history_is_a_vector_or_a_struct(octave, folder, measured):
    counted, numbered = (measured(f"{folder}/history.m,form={form}", SMALL) for form in (1, 2))
    assert (counted.trace["residual"], counted.trace["seconds"]) == ([0.5, 0.1], ())
    assert (counted.results.iterations, counted.results.steps_are_calls) == (2, True)
    assert (numbered.results.iterations, numbered.results.steps_are_calls) == (20, False)
    assert numbered.trace["seconds"] == [0, 1e-6]
    for form, message in ((3, "residuals must be a vector"), (4, "not of class cell")):
        with pytest.raises(StrategyError, match=message):
            measured(f"{folder}/history.m,form={form}", SMALL)


@pytest.mark.parametrize(
    ("name", "error", "message"),
    [
        ("faulty", StrategyError, r"\(in deeper.m at line 3, from faulty.m at line 3\)"),
        ("garbled", StrategyError, r"(?i)line:? 2.*garbled.m|garbled.m.*line:? 2"),
        ("choosy", NotImplementedError, "^only on Sundays$"),
        ("greedy", MemoryError, "greedy.m at line 2"),
    ],
)
def test_an_error_names_its_file_and_line(octave, folder, measured, name, error, message):
    with pytest.raises(error, match=message):
        measured(f"{folder}/{name}.m", SMALL)


@pytest.mark.parametrize("has_proc", [True, False])
def test_its_peak_leaves_out_the_interpreter_but_not_memory_that_it_reuses(octave, folder, monkeypatch, has_proc):
    if not has_proc:
        monkeypatch.setattr(memory, "_PROC", folder / "absent")
    for megabytes in (12, 8):
        call = Rival.load(f"{folder}/holds.m,megabytes={megabytes}").prepared(SMALL, 1e-6)
        peak = memory.InterpreterPeak(call.interpreter)
        with peak.measuring():
            call()
        call.fetch()
        assert (peak.bytes / 1e6, peak.child_bytes) == (pytest.approx(megabytes, abs=2), 0)


def test_the_fingerprint_covers_the_code_beside_it_and_the_interpreter(octave, folder, tmp_path, monkeypatch):
    copy = shutil.copytree(folder, tmp_path / "copy")
    before, helper = MFiles.read(copy / "dense.m").fingerprint(), copy / "private" / "deeper.m"
    helper.write_bytes(b"% d\xe9j\xe0 vu\r\n" + helper.read_bytes())
    assert MFiles.read(copy / "dense.m").fingerprint() == before
    helper.write_bytes(helper.read_bytes() + b"Z = 2;")
    assert MFiles.read(copy / "dense.m").fingerprint() != before

    rival = Rival.load(f"{folder}/dense.m")
    assert rival.fingerprint != Rival.load(f"{folder}/choosy.m").fingerprint
    monkeypatch.setattr(rival.prepared(SMALL, 1e-6).interpreter, "version", "GNU Octave 99")
    later = Rival.load(f"{folder}/dense.m")
    assert (later.programs, later.fingerprint != rival.fingerprint) == ("GNU Octave 99", True)


def test_it_travels_to_a_machine_without_its_folder(octave, folder, tmp_path, measured):
    sent = Rival.load(f"{folder}/history.m,form=1")
    arrived = Rival.load(f"{tmp_path}/absent/history.m,form=1", sent.source)
    assert (arrived.fingerprint, measured(arrived, SMALL).converged) == (sent.fingerprint, True)
    with pytest.raises(StrategyError, match=r"deeper\.m at line 3"):
        measured(Rival.load(f"{tmp_path}/absent/faulty.m", sent.source), SMALL)


@pytest.mark.parametrize(
    ("file", "text", "options", "message"),
    [
        ("other.m", "", "", "cannot read the rival file"),
        ("mine.m", "Z = 1;", "", r"must begin with function Z = mine\(A, C, E, tol\)"),
        ("mine.m", "function Z = mine(A, C)", "", "must begin with"),
        ("my-own.m", DENSE, "", "MATLAB cannot call my-own.m"),
        ("mine.m", DENSE, ",shifts=3", "unknown mine.m option 'shifts'"),
        ("mine.m", "%{\nA\n%}\nfunction Z = mine(A, C, ...\nE, tol, o)\no.shifts", ",shfits=3", "no .m file"),
        ("mine.m", DENSE, ":mine", "takes options as key=value"),
    ],
)
def test_a_mistake_is_named_without_an_interpreter(tmp_path, file, text, options, message):
    (tmp_path / file.replace("other", "mine")).write_text(text)
    with pytest.raises(InputError, match=message):
        Rival.load(f"{tmp_path / file}{options}")


@pytest.mark.parametrize(("program", "message"), [("no such thing", "no such program"), (None, "neither matlab nor")])
def test_a_missing_interpreter_is_one_line(desk, monkeypatch, program, message):
    monkeypatch.setenv("PATH", str(desk.folder))
    monkeypatch.setenv("LYAPBENCH_MATLAB", program or "")
    assert message in desk.refuses("run -p laplacian_2d:N=4 --rival", str(EXAMPLE))


@pytest.mark.skipif(os.name != "posix" or not shutil.which("octave"), reason="needs Octave and a shell")
def test_matlab_is_started_in_batch_mode(tmp_path, monkeypatch, measured):
    """Only its command line can be tried: a script by its name hands the work to Octave."""
    (tmp_path / "dense.m").write_text(DENSE)
    script = '#!/bin/sh\n[ "$1 $3" = "-sd -batch" ] && cd "$2" && exec octave -qW --eval "$4"\nexit 7\n'
    for name in ("matlab", "broken matlab"):
        (tmp_path / name).write_text(script if name == "matlab" else "#!/bin/sh\nexit 7\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("LYAPBENCH_MATLAB", str(tmp_path / "broken matlab"))
    with pytest.raises(InputError, match="ended with code 7 at its start"):
        Rival.load(f"{tmp_path}/dense.m")
    monkeypatch.setenv("LYAPBENCH_MATLAB", str(tmp_path / "matlab"))
    assert measured(f"{tmp_path}/dense.m", SMALL).converged


LOGGED = """function [Z, D] = logged(A, C, E, tol, options)
log = fopen('calls.log', 'a');
fprintf(log, '%d %s %s\\n', getpid(), getenv('OPENBLAS_NUM_THREADS'), options.then);
fclose(log);
switch options.then
    case 'fail', error('my mistake');
    case 'exit', exit(3);
    case 'hang', while true, end
    case 'hoard', held = ones(5e7, 1); while true, end
end
[Z, D] = dense(A, C, E, tol);
"""


@pytest.fixture
def calls(desk):
    """The process, the threads and the option of each call of `logged.m`."""
    if not shutil.which("octave"):
        pytest.skip("needs Octave, for getpid")
    (desk.folder / "logged.m").write_text(LOGGED)
    (desk.folder / "dense.m").write_text(DENSE)
    (log := desk.folder / "calls.log").touch()
    return lambda: [line.split() for line in log.read_text().splitlines()]


def test_one_interpreter_serves_a_study_that_can_be_bundled(desk, no_verdicts, calls, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "7")
    (desk.folder / "study.toml").write_text(
        'problems = ["laplacian_2d:N=4"]\nstrategies = ["galerkin"]\nranks = [1, 2]\nrepeats = 2\n'
        f"rivals = ['logged.m,then=go,fail', '{EXAMPLE},shifts=4']\n"
    )
    code, _, err = desk("run study.toml")
    assert (code, "my mistake (in logged.m at line 6)" in err) == (1, True)
    statuses = {"logged.m,then=go": "converged", "logged.m,then=fail": "error", "cyclic_adi.m,shifts=4": "converged"}
    assert desk.statuses() == statuses | {"galerkin": "converged"}
    [(pid, threads)] = {(pid, threads) for pid, threads, _ in calls()}
    assert threads == "1"
    desk.wait_until(lambda: desk.is_gone(int(pid)))
    example = read_runs("results.sqlite", strategy=[str(EXAMPLE)])
    assert example.peak_bytes.max() < 5e6
    assert read_traces("results.sqlite", example.id).seconds.notna().sum() == example.iterations.sum() > 0

    assert "GNU Octave" in desk("bundle --out sent --status converged").err
    (desk.folder / "dense.m").unlink()
    assert desk("run sent/study.toml --db rerun.sqlite --repeats 1 --rank 1").code == 0
    old, new = (read_plugins(db).query("kind == 'rival'") for db in ("sent/runs.sqlite", "rerun.sqlite"))
    assert sorted(new.fingerprint) == sorted(old.fingerprint)
    assert len(new) == 2


def test_a_hang_a_hoard_and_an_exit_spoil_only_their_own_runs(desk, no_verdicts, calls):
    rivals = "--rival logged.m,then=go,exit,hoard,hang"
    assert desk(f"run -p laplacian_2d:N=4 -s galerkin {rivals} --repeats 1 --timeout 2 --memory-cap 0.45").code == 1
    assert list(desk.statuses().items())[:3] == [
        ("logged.m,then=exit", "crashed"),
        ("logged.m,then=hoard", "out_of_memory"),
        ("logged.m,then=hang", "timeout"),
    ]
    assert desk.statuses()["logged.m,then=go"] == "converged"
    desk.wait_until(lambda: all(desk.is_gone(int(pid)) for pid, _, _ in calls()))


def test_a_busy_interpreter_and_its_files_end_with_a_killed_study(desk, calls, monkeypatch):
    (temporary := desk.folder / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    study = desk.start("run -p laplacian_2d:N=4 -s galerkin --rival logged.m,then=hang")
    desk.wait_until(calls)
    assert list(temporary.glob("lyapbench-*"))
    study.kill()
    desk.wait_until(lambda: desk.is_gone(int(calls()[0][0])) and not list(temporary.glob("lyapbench-*")))


def test_a_persistent_variable_saves_no_later_solve_its_work(desk, no_verdicts, calls):
    (desk.folder / "cached.m").write_text(
        "function [Z, D] = cached(A, C, E, tol)\npersistent kept\n"
        "if isempty(kept), [kept.Z, kept.D] = logged(A, C, E, tol, struct('then', 'go')); end\n"
        "Z = kept.Z; D = kept.D;\n"
    )
    assert desk("run -p laplacian_2d:N=4 -s galerkin --rival cached.m --rank 1,2 --repeats 3").code == 0
    assert [row["status"] for row in desk.rows()] == ["converged"] * 4
    assert len(calls()) >= 2 * (1 + 3)


def test_the_manual_shows_the_example():
    text = EXAMPLE.read_text()
    assert text in (EXAMPLE.parents[2] / "docs" / "matlab.md").read_text(encoding="utf-8")
    assert len(text.splitlines()) < 30
