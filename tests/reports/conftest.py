"""Made-up runs, stored through the real database."""

import csv
import itertools
import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree

import numpy as np
import pytest

from lyapbench.db import Database
from lyapbench.db.records import Environment, Repeat, Run, TraceRecord
from lyapbench.reports import ratios, write_report
from lyapbench.reports.analysis.comparison import Comparison

ENVIRONMENT = Environment(
    host="desk",
    cpu="Some CPU",
    cores=2,
    platform="Linux",
    python="3.11.7",
    numpy="2.0.0",
    scipy="1.14.0",
    blas="openblas 0.3",
    threads=1,
    version="0.1.0",
    commit="0123456789abcdef",
    solver_fingerprint="50175e2a",
)
SHARES = {"setup": 0.05, "basis": 0.35, "strategy": 0.1, "projected": 0.4, "factors": 0.1}


class Store:
    """A database to which `add` writes a plausible run; its keywords replace fields of the record."""

    def __init__(self, folder, empty_database):
        self.path, self.out = folder / "results.sqlite", folder / "out"
        shutil.copy(empty_database, self.path)
        self.database = Database(self.path, create=True)
        with self.database._engine.connect() as connection:  # waiting for the disk is half the time of each `add`
            connection.exec_driver_sql("PRAGMA synchronous = OFF")
        self.numbers = itertools.count(1)

    def add(self, strategy, *, steps=20, times=(0.99, 1.0, 1.01), rises=0, cycle=None, minute=None, **fields):
        number = next(self.numbers)
        case = {"problem": "laplacian_2d:N=10", "rank": 3, "seed": 0, "space": "polynomial"} | fields
        converged = fields.get("status", "converged") == "converged"
        residual = np.geomspace(0.5, 9e-7 if converged else 1e-3, steps)
        residual[2 : 2 + 2 * rises : 2] = 2 * residual[1 : 1 + 2 * rises : 2]
        started = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(minutes=minute or 0, seconds=number)
        defaults = {
            "uid": f"uid{number}",
            "study": "study",
            "batch": "batch",
            "started": started.isoformat(),
            "shared_machine": False,
            "problem_fingerprint": f"{case['problem']}/{case['rank']}/{case['seed']}",
            "problem_notes": "A is generated; C is random.",
            "n": 100,
            "strategy_fingerprint": "5ource00",
            "check": "every",
            "tol": 1e-6,
            "max_iter": None,
            "mem_max": None,
            "compress_tol": None,
            "status": "converged",
        }
        if steps:
            defaults |= {
                "space_used": case["space"],
                "iterations": steps,
                "cycles": 1 + (steps - 1) // (cycle or steps),
                "applications": steps * case["rank"],
                "residual": float(residual[-1]),
                "peak_bytes": 80_000 * steps,
                "repeats": [
                    Repeat(seconds=t, cpu_seconds=t, phases={name: (t * share,) * 2 for name, share in SHARES.items()})
                    for t in times
                ],
                "trace": TraceRecord(
                    iteration=range(1, steps + 1),
                    cycle=[1 + step // (cycle or steps) for step in range(steps)],
                    residual=residual,
                    seconds=np.linspace(0, 1, steps + 1)[1:] ** 2 * times[0],
                    block_size=[case["rank"]] * steps,
                ),
            }
        environment = replace(ENVIRONMENT, **case.pop("environment", {}))
        self.database.add(Run(**defaults | case, strategy=strategy, environment=environment))

    def add_rival(self, name, **fields):
        nothing = dict.fromkeys(["space_used", "iterations", "cycles", "applications"])
        self.add(name, rival=True, trace=TraceRecord(), **nothing | fields)

    def comparison(self, baseline="galerkin", **filters):
        return Comparison(self.path, baseline, filters)

    def cells(self, metric="seconds", **options):
        return list(ratios(self.path, metric, **options).itertuples())

    def report(self, formats=(), **options):
        return write_report(self.path, self.out, formats=formats, **options).read_text(encoding="utf-8")

    def labels(self, kind):
        """The lines of text in the one figure of that kind."""
        (figure,) = (self.out / "figures").glob(f"{kind}.svg")
        return [element.text for element in ElementTree.parse(figure).iter("{http://www.w3.org/2000/svg}text")]

    def table(self, name):
        with (self.out / "tables" / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def close(self):
        self.database.close()


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    """Copying one is far quicker than creating it."""
    path = tmp_path_factory.mktemp("empty") / "results.sqlite"
    Database(path, create=True).close()
    return path


@pytest.fixture
def store(tmp_path, empty_database):
    store = Store(tmp_path, empty_database)
    yield store
    store.close()


@pytest.fixture(scope="module")
def module_store(tmp_path_factory, empty_database):
    store = Store(tmp_path_factory.mktemp("reports"), empty_database)
    yield store
    store.close()
