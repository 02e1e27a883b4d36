"""Against a real scheduler and workers on loopback."""

import json
import os
import socket
import sqlite3
from contextlib import closing
from unittest.mock import patch

import psutil
import pytest

distributed = pytest.importorskip("distributed")

SMALL = "run -p laplacian_2d:N=3 --repeats 1"


@pytest.fixture
def scheduler(desk):
    desk.start(
        "scheduler --host 127.0.0.1 --port 0 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file dask.json",
        module="dask",
    )
    file = desk.folder / "dask.json"
    desk.wait_until(lambda: file.exists() and file.read_text().endswith("}"))
    return json.loads(file.read_text())["address"]


def start_worker(desk, scheduler, monkeypatch):
    """In another folder, where there is no mine.py."""
    (desk.folder / "node").mkdir(exist_ok=True)
    with monkeypatch.context() as patch:
        patch.chdir(desk.folder / "node")
        return desk.start(
            f"worker {scheduler} --host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard "
            "--dashboard-address 127.0.0.1:0 --local-directory .",
            module="dask",
        )


@pytest.mark.slow
def test_a_study_survives_the_loss_of_a_worker(desk, scheduler, monkeypatch):
    nodes = [start_worker(desk, scheduler, monkeypatch) for _ in range(2)]
    desk.wait_until(lambda: all("Registered to" in node.log.read_text() for node in nodes))
    line = (
        f"{SMALL} -s mine.py:Logged,then=hang,from_timed=4 -s mine.py:quits --seed 0,1,2,3,4,5 --scheduler {scheduler}"
    )
    driver = desk.start(line)
    desk.wait_until(lambda: len(desk.timed()) >= 4 and desk.rows())
    (desk.folder / "mine.py").write_text("raise SystemExit('edited in mid-study')")
    hanging = desk.timed()[3].pid
    (victim,) = [node for node in nodes if node.pid in [parent.pid for parent in psutil.Process(hanging).parents()]]
    victim.kill()
    desk.wait_until(lambda: desk.is_gone(hanging))
    (desk.folder / "release").touch()
    assert driver.wait(120) == 1, driver.log.read_text()
    rows = desk.rows()
    assert sorted((row["seed"], row["status"]) for row in rows) == [
        (seed, status) for seed in range(6) for status in ("converged", "converged", "crashed")
    ]
    assert rows[0]["shared_machine"]
    assert not list((desk.folder / "node").rglob("*.sqlite"))


@pytest.mark.slow
def test_resuming_on_another_node_and_losing_the_driver_or_the_scheduler(desk, scheduler, monkeypatch):
    start_worker(desk, scheduler, monkeypatch)
    line = f"{SMALL} --scheduler {scheduler}"
    assert desk(line).code == 0
    assert [row["shared_machine"] for row in desk.rows()] == [0, 0]
    assert desk(f"{line} -s switch").code == 0
    assert [row["strategy"] for row in desk.rows()] == ["galerkin", "pmr", "galerkin", "switch"]

    with closing(sqlite3.connect("results.sqlite")) as connection, connection:
        connection.execute("UPDATE environments SET key = 'yesterday', host = 'another-node', cpu = 'another'")
        connection.execute("UPDATE runs SET environment = 'yesterday', key = uid")
    assert desk(line).code == 0
    assert len(desk.rows()) == 4
    assert desk(f"{line} -s pmr -s radau").code == 0
    baseline, radau = desk.rows()[4:]
    assert (baseline["strategy"], radau["strategy"], baseline["batch"]) == ("galerkin", "radau", radau["batch"])

    driver = desk.start(f"{line} -s mine.py:Logged,then=hang")
    desk.wait_until(desk.solves)
    driver.kill()
    desk.wait_until(lambda: desk.is_gone(desk.solves()[0].pid))

    driver = desk.start(f"{line} -s mine.py:Logged,then=hang")
    desk.wait_until(lambda: len(desk.solves()) == 2)
    desk.started[0].kill()
    assert driver.wait(120) == 1
    assert "lost the Dask scheduler" in driver.log.read_text()
    assert "Traceback" not in driver.log.read_text()
    desk.wait_until(lambda: desk.is_gone(desk.solves()[1].pid))


def test_an_adaptive_cluster_without_workers_gets_siblings_and_keeps_its_allocator_to_itself(desk, monkeypatch):
    (desk.folder / "plugins").mkdir()
    (desk.folder / "plugins" / "helpers.py").write_text(
        "import os\nassert 'MALLOC_TRIM_THRESHOLD_' not in os.environ\n"
    )
    (desk.folder / "plugins" / "uses.py").write_text("import helpers\ndef f(p):\n    return 0 * p.last_block\n")
    (desk.folder / "plugins" / "rules.py").write_text("import helpers\ndef poles(p):\n    return 30.0\n")
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")  # as a nanny does
    options = {"n_workers": 0, "threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    # A nanny sets further variables in this process, which would reach the processes of all later tests.
    with patch.dict(os.environ), distributed.LocalCluster(**options, local_directory=desk.folder) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=30)
        flags = "-s plugins/uses.py:f --space plugins/rules.py:poles --error"
        code, _, err = desk(f"{SMALL} {flags} --scheduler {cluster.scheduler_address}")
    assert code == 0, err
    assert desk.statuses() == {"galerkin": "converged", "uses.py:f": "converged"}
    assert all(row["solves"] and row["error"] < 1e-5 for row in desk.rows())


def test_another_version_of_dask_is_one_line(desk, scheduler, monkeypatch):
    monkeypatch.setattr(distributed, "__version__", "1999.1.0")
    code, _, err = desk(f"{SMALL} --scheduler {scheduler}")
    assert (code, len(err.splitlines()), desk.rows()) == (2, 1, [])
    assert "Dask is 1999.1.0 here" in err


def test_a_scheduler_that_does_not_answer_is_bad_input(desk, monkeypatch):
    monkeypatch.setattr("lyapbench.harness.execution.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert f"cannot reach a Dask scheduler at {address}" in desk.refuses(f"{SMALL} --scheduler {address}")
