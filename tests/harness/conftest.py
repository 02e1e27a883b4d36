import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest

from lyapbench.harness.cli import main

PLUGINS = '''
import ctypes
import os
import sys
import time

import numpy as np


def zeros(p, label=0):
    return np.zeros_like(p.last_block)


class Logged:
    """Galerkin, which writes a line as each solve starts, and can misbehave from its `from_timed`-th timed one on."""

    def __init__(self, name="a", then="go", from_timed=0):
        from threadpoolctl import threadpool_info
        import tracemalloc

        threads = max(pool["num_threads"] for pool in threadpool_info())
        with open(os.path.join(FOLDER, "solves.log"), "a+") as log:
            print(name, os.getpid(), threads, tracemalloc.is_tracing(), file=log)
            log.seek(0)
            count = sum(line.split()[::3] == [name, "False"] for line in log)
        self.then = then if count >= from_timed else "go"

    def modification(self, p):
        if self.then == "segfault":
            ctypes.string_at(0)
        if self.then == "hoard":
            self.hoard = np.ones(30_000_000)
        while self.then in ("hang", "hoard") and not os.path.exists(os.path.join(FOLDER, "release")):
            time.sleep(0.01)
        if self.then == "spin":  # never releases the interpreter's lock
            sum(range(10**18))
        return zeros(p)


def raises(p):
    raise ZeroDivisionError("my mistake")


def escapes(p):
    raise ValueError(chr(27) + "[2J")


def exits(p):
    sys.exit(0)


def quits(p):
    os._exit(0)


def wrong_shape(p):
    return np.zeros((1, 7))


def not_a_number(p):
    return zeros(p) * np.nan


def writes(p):
    p.H[0, 0] = 0
    return zeros(p)


def too_large(p):
    return np.zeros(10**17)


def chatty(p):
    print("python noise")
    os.write(1, b"native noise")
    sys.stdin.read()
    return zeros(p)
'''


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


class Solve(NamedTuple):
    name: str
    pid: int
    threads: int
    traced: bool


class Desk:
    """A user's folder, with `mine.py` in it."""

    def __init__(self, folder, capfd):
        self.folder, self._capfd, self.started = folder, capfd, []
        (folder / "mine.py").write_text(f"FOLDER = {str(folder)!r}\n{PLUGINS}")

    def __call__(self, line, *more):
        self._capfd.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([*line.split(), *more])
        return Outcome(ended.value.code, *self._capfd.readouterr())

    def start(self, line, module="lyapbench.harness"):
        """In a process of its own, with its messages in a file."""
        # Tests that run as a background job ignore Ctrl-C, and the process would inherit that.
        earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
        with (self.folder / f"process-{len(self.started)}.log").open("w") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", module, *line.split()], stdout=log, stderr=log, start_new_session=True
            )
        signal.signal(signal.SIGINT, earlier)
        process.log = Path(log.name)
        self.started.append(process)
        return process

    def end_processes(self):
        for process in self.started:
            if process.poll() is None:
                for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
            process.wait()

    def rows(self, query="SELECT * FROM runs ORDER BY id"):
        """Through sqlite3 alone, as a user could."""
        if not (self.folder / "results.sqlite").exists():
            return []
        with closing(sqlite3.connect(self.folder / "results.sqlite", timeout=60)) as connection:
            connection.row_factory = sqlite3.Row
            return [dict(row) for row in connection.execute(query)]

    def statuses(self):
        return {row["strategy"].removeprefix("mine.py:"): row["status"] for row in self.rows()}

    def solves(self):
        log = self.folder / "solves.log"
        lines = [line.split() for line in log.read_text().splitlines()] if log.exists() else []
        return [Solve(name, int(pid), int(threads), traced == "True") for name, pid, threads, traced in lines]

    def timed(self):
        return [solve for solve in self.solves() if not solve.traced]

    def files(self):
        return {path: path.is_file() and path.read_bytes() for path in self.folder.rglob("*")}

    def refuses(self, line, *more):
        """Return the one line with which a command is refused."""
        before = self.files()
        code, out, err = self(line, *more)
        assert (code, out) == (2, ""), err
        assert self.files() == before
        assert len(err.splitlines()) == 1, err
        return err

    @staticmethod
    def wait_until(condition, pause=0.02):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(pause)

    @staticmethod
    def is_gone(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True


@pytest.fixture
def desk(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LYAPBENCH_DATA", raising=False)
    desk = Desk(tmp_path, capfd)
    yield desk
    desk.end_processes()


@pytest.fixture
def posix_signals():
    if os.name != "posix":
        pytest.skip("needs POSIX signals")
