"""Timing is fair, and a plugin spoils only its own runs."""

import re
import sys
from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lyapbench.harness import sweep
from lyapbench.harness.execution import measure
from lyapbench.harness.planning.history import environment_of
from lyapbench.harness.workers import environment
from lyapbench.harness.workers import process as worker

SMALL = "run -p laplacian_2d:N=3"
LOGGED = "mine.py:Logged,name="


def test_one_worker_warms_up_and_then_interleaves_the_repeats(desk, no_verdicts, own_workers, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    desk(f"{SMALL} --baseline {LOGGED}a -s {LOGGED}b -s {LOGGED}c --seed 0,1 --repeats 3")
    solves = desk.solves()
    order = "".join(solve.name.upper() if solve.traced else solve.name for solve in solves)
    # In the first round each is also timed on a copy of the problem, and more often if noise looks like a cache.
    assert re.fullmatch("(AA?BB?CC?" + "bb+cc+aa+" + "cba" + "abc){2}", order)
    assert {(solve.pid, solve.threads) for solve in solves} == {(solves[0].pid, 1)}


def test_threads_are_set_and_recorded(desk, no_verdicts, own_workers):
    if sweep.usable_cores() < 2:
        pytest.skip("needs two cores")
    desk(f"{SMALL} -s {LOGGED}a --threads 2 --repeats 1")
    assert {solve.threads for solve in desk.solves()} == {2}
    assert desk.rows("SELECT threads FROM environments") == [{"threads": 2}]


def test_the_threads_of_a_blas_that_cannot_be_seen_are_unknown(monkeypatch):
    monkeypatch.setattr(environment, "threadpool_info", list)
    for name, threads in {"mystery": None, "accelerate": 2}.items():
        config = {"Build Dependencies": {"blas": {"name": name}}}
        monkeypatch.setattr(environment.np, "show_config", lambda mode, config=config: config)
        assert environment_of(environment.describe_environment("any"), 2).threads == threads


@given(st.integers(1, 8), st.integers(1, 12))
def test_every_strategy_gets_its_repeats_in_every_position_alike(count, repeats):
    rounds = [measure.turns(list(range(count)), left) for left in reversed(range(repeats))]
    assert [sorted(each) for each in rounds] == [list(range(count))] * repeats
    assert rounds[-1][0] == 0
    leads = Counter(each[0] for each in rounds)
    assert max(leads.values()) - min(leads[strategy] for strategy in range(count)) <= 1


@pytest.mark.parametrize("count", [3, 4, 5])
def test_no_strategy_always_follows_the_same_one(count):
    order = [each for left in reversed(range(6)) for each in measure.turns(list(range(count)), left)]
    assert max(Counter(pairwise(order)).values()) <= 4


def test_diagnostics_are_stored_and_do_not_count_as_peak_memory(desk, no_verdicts):
    line = "run -p laplacian_2d:N=9 --rank 4 --repeats 1"
    desk(line)
    assert desk.rows("SELECT * FROM diagnostics") == []
    desk(f"{line} --diagnostics")
    plain, diagnosed = desk.rows("SELECT * FROM runs WHERE strategy = 'pmr' ORDER BY id")
    assert diagnosed["peak_bytes"] == pytest.approx(plain["peak_bytes"], rel=0.05)
    names = Counter(row["name"] for row in desk.rows(f"SELECT name FROM diagnostics WHERE run_id = {diagnosed['id']}"))
    assert names.keys() == {"spectrum", "ritz_function", "m_diff"}
    assert names["m_diff"] == diagnosed["iterations"]


def test_the_first_strategy_does_not_pay_for_imports_in_its_peak_memory(desk, no_verdicts, own_workers):
    desk("run -p laplacian_2d:N=20 -s mine.py:zeros --repeats 1")
    galerkin, zeros = desk.rows()
    assert galerkin["iterations"] == zeros["iterations"]
    assert galerkin["peak_bytes"] == pytest.approx(zeros["peak_bytes"], rel=0.05)


def test_a_faulty_plugin_spoils_only_its_own_runs(desk):
    (desk.folder / "broken.py").write_text("import no_such_module\n")
    faulty = ["raises", "escapes", "exits", "wrong_shape", "not_a_number", "writes"]
    flags = " ".join(f"-s mine.py:{name}" for name in [*faulty, "chatty"])
    code, out, err = desk(f"{SMALL} {flags} -s broken.py:f -s pmr --repeats 1")
    assert (code, out) == (1, "")
    assert desk.statuses() == dict.fromkeys([*faulty, "broken.py:f"], "error") | dict.fromkeys(
        ["galerkin", "chatty", "pmr"], "converged"
    )
    messages = {row["strategy"]: row["message"] for row in desk.rows()}
    assert "my mistake" in messages["mine.py:raises"]
    assert "no_such_module" in messages["broken.py:f"]
    assert "my mistake" in err
    assert "Traceback" not in err
    assert "\x1b" not in err
    assert r"\x1b[2J" in err
    exported = desk("export --format csv").out
    assert ("\x1b" in exported, r"\x1b[2J" in exported) == (False, True)


@pytest.mark.parametrize(("source", "status"), [("import os; os._exit(3)", "crashed"), ("raise SystemExit", "error")])
def test_a_plugin_that_ends_its_process_on_import(desk, source, status):
    (desk.folder / "fatal.py").write_text(source)
    assert desk(f"{SMALL} -s fatal.py:f --repeats 1").code == 1
    assert desk.statuses() == {"galerkin": "converged", "fatal.py:f": status}


def test_two_plugins_with_one_name_are_refused(desk):
    (desk.folder / "old").mkdir()
    (desk.folder / "old" / "mine.py").write_text("def zeros(p):\n    return 0 * p.last_block\n")
    assert "rename one" in desk.refuses(f"{SMALL} -s mine.py:zeros -s old/mine.py:zeros")


@pytest.mark.skipif(sys.platform == "win32", reason="ctypes turns a segfault into an exception")
def test_after_a_segfault_the_others_are_warmed_up_again_and_complete(desk, no_verdicts):
    code, _, _ = desk(f"{SMALL} --baseline {LOGGED}a -s {LOGGED}b,then=segfault,from_timed=3 -s {LOGGED}c --repeats 3")
    assert code == 1
    crashed, *others = desk.rows()
    assert (crashed["status"], crashed["repeats"], crashed["seconds"]) == ("crashed", 0, None)
    assert "signal 11" in crashed["message"]
    assert [(row["status"], row["repeats"]) for row in others] == [("converged", 3)] * 2
    solves = desk.solves()
    second_process = [(solve.name, solve.traced) for solve in solves if solve.pid != solves[0].pid]
    warm_ups, timed = (firsts := list(dict.fromkeys(second_process)))[:2], firsts[2:]
    assert (warm_ups, set(timed)) == ([("a", True), ("c", True)], {("a", False), ("c", False)})


def test_a_hang_an_exit_and_a_lack_of_memory_are_statuses(desk, no_verdicts):
    code, _, _ = desk(
        f"{SMALL} -s {LOGGED}b,then=spin -s mine.py:quits -s mine.py:too_large -s pmr --timeout 1 --repeats 1"
    )
    assert code == 1
    assert [row["status"] for row in desk.rows()] == ["timeout", "crashed", "out_of_memory", "converged", "converged"]
    assert desk.is_gone(desk.solves()[0].pid)


@pytest.mark.slow
def test_the_memory_cap_ends_a_run_and_a_higher_one_retries_it(desk, own_workers):
    line = f"{SMALL} -s {LOGGED}b,then=hoard --repeats 1 --max-iter 1 --memory-cap"
    assert desk(line, "0.25").code == 1
    assert [row["status"] for row in desk.rows()] == ["out_of_memory", "max_iter"]
    assert "0.25 GB" in desk.rows()[0]["message"]
    assert desk(line, "0.25").code == 1
    assert len(desk.rows()) == 2
    (desk.folder / "release").touch()
    assert desk(line, "4").code == 0
    assert [row["status"] for row in desk.rows()] == ["out_of_memory", *["max_iter"] * 3]


@pytest.mark.parametrize(("kills", "status"), [(7, "crashed"), (8, "out_of_memory")])
def test_a_kill_is_put_down_to_memory_only_if_the_kernel_counted_one(desk, monkeypatch, posix_signals, kills, status):
    counters = desk.folder / "vmstat"
    counters.write_text(f"pgfault 1\noom_kill {kills}\n")
    monkeypatch.setattr(worker, "_KERNEL_COUNTERS", counters)
    process = desk.start("-n 1000000000", module="timeit")
    process.kill()
    assert worker._cause_of_death(process, kills_before=7).status == status
