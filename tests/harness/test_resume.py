import sqlite3
from contextlib import closing

import numpy as np
import pytest
import scipy.io

from lyapbench import problems

SMALL = "run -p laplacian_2d:N=3 --repeats 1"


def added(desk, line, code=0):
    before = len(desk.rows())
    assert desk(line).code == code
    return desk.rows()[before:]


def strategies(rows):
    return [row["strategy"] for row in rows]


def test_only_what_is_missing_runs(desk):
    assert strategies(added(desk, SMALL)) == ["galerkin", "pmr"]
    before = desk.files()
    code, _, err = desk(SMALL)
    assert code == 0
    assert "2 runs: 2 converged" in err
    assert desk.files() == before
    assert strategies(added(desk, f"{SMALL} -s pmr -s radau")) == ["radau"]
    assert [row["seed"] for row in added(desk, f"{SMALL} --seed 0,1")] == [1, 1]
    assert strategies(added(desk, f"{SMALL} --again")) == ["galerkin", "pmr"]
    assert len(added(desk, f"{SMALL} --tol 1e-5")) == 2


def test_more_repeats_or_diagnostics_measure_again_and_lose_neither(desk):
    desk(f"{SMALL} --diagnostics")
    assert [row["repeats"] for row in added(desk, f"{SMALL} --repeats 2")] == [2, 2]
    assert added(desk, f"{SMALL} --diagnostics") == []
    assert added(desk, f"{SMALL} --diagnostics --repeats 2") == []


def test_diagnostics_are_not_sought_again_for_a_run_without_a_step(desk):
    assert {row["status"] for row in added(desk, f"{SMALL} --mem-max 3 --diagnostics")} == {"memory_limit"}
    assert added(desk, f"{SMALL} --mem-max 3 --diagnostics") == []


def test_an_edited_plugin_and_changed_matrices_make_new_runs(desk):
    scipy.io.savemat("model.mat", {"A": -np.diag(np.arange(1.0, 9))})
    line = "run -p file:model.mat -s mine.py:zeros --repeats 1"
    _, old = added(desk, line)
    plugin = desk.folder / "mine.py"
    plugin.write_text(plugin.read_text().replace("np.zeros_like(p.last_block)", "-p.last_block"))
    (new,) = added(desk, line)
    assert new["strategy"] == old["strategy"]
    assert new["strategy_fingerprint"] != old["strategy_fingerprint"]
    scipy.io.savemat("model.mat", {"A": -np.diag(np.arange(2.0, 10))})
    assert len(added(desk, line)) == 2


def test_runs_of_another_environment_do_not_count(desk):
    desk(SMALL)
    with closing(sqlite3.connect("results.sqlite")) as connection, connection:
        connection.execute("UPDATE environments SET key = 'elsewhere', host = 'elsewhere'")
        connection.execute("UPDATE runs SET environment = 'elsewhere', key = uid")
    assert strategies(added(desk, SMALL)) == ["galerkin", "pmr"]


def test_a_failure_stands_until_retry(desk):
    line = f"{SMALL} -s mine.py:raises"
    assert len(added(desk, line, code=1)) == 2
    code, _, err = desk(line)
    assert (code, len(desk.rows())) == (1, 2)
    assert "--retry" in err
    assert strategies(added(desk, f"{line} --retry", code=1)) == ["mine.py:raises"]


def test_a_plugin_runs_once_its_import_works(desk, monkeypatch):
    (desk.folder / "needy.py").write_text("import os\nos.environ['NEEDED']\ndef f(p):\n    return 0 * p.last_block\n")
    assert len(added(desk, f"{SMALL} -s needy.py:f", code=1)) == 2
    monkeypatch.setenv("NEEDED", "1")
    assert [row["status"] for row in added(desk, f"{SMALL} -s needy.py:f")] == ["converged"]


def test_an_unavailable_problem_is_stored_once_and_runs_when_it_is_there(desk, monkeypatch):
    line = f"{SMALL} -s galerkin -p suitesparse:Group/late"
    code, _, err = desk(line)
    assert code == 0
    assert [row["status"] for row in desk.rows()] == ["converged", "unavailable"]
    assert "Group/late: unavailable" in err
    assert added(desk, line) == []
    (desk.folder / "data" / "Group").mkdir(parents=True)
    scipy.io.savemat("data/Group/late.mat", {"A": -np.diag(np.arange(1.0, 9))})
    monkeypatch.setenv("LYAPBENCH_DATA", str(desk.folder / "data"))
    assert [row["status"] for row in added(desk, line)] == ["converged"]


def test_dry_run_lists_what_is_stored_and_stays_offline(desk, monkeypatch):
    desk(SMALL)
    before = desk.files()

    def load(spec, **options):
        import os

        offline.append(os.environ["LYAPBENCH_OFFLINE"])
        if spec.startswith("slicot"):
            raise problems.Unavailable("offline")
        return real_load(spec, **options)

    offline, real_load = [], problems.load
    monkeypatch.setattr(problems, "load", load)
    monkeypatch.setenv("LYAPBENCH_OFFLINE", "yes")
    code, out, _ = desk(f"{SMALL} -p slicot:iss -s pmr -s mr --space polynomial,extended --dry-run --report out")
    assert code == 0
    assert offline == ["1", "1"]  # and each problem is built once, not once for each run
    assert out.count("stored: converged") == 2
    assert out.count("after a download") == 6
    assert out.endswith("12 runs: 10 to run, 2 stored\n")
    assert desk.files() == before


@pytest.mark.parametrize("study", ["demo", "paper"])
def test_dry_run_of_a_built_in_study_creates_nothing(desk, study):
    before = desk.files()
    code, out, _ = desk(f"run {study} --dry-run")
    assert code == 0
    assert out.endswith(" to run, 0 stored\n")
    assert desk.files() == before
