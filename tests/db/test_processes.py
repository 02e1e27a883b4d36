"""Kills, and several processes on one file."""

import random
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from lyapbench.db import Database, read_repeats, read_runs, read_traces

# A killed process writes nothing further, so a copy of its folder is what a kill at that moment would leave.
COPIER = """
import shutil, sqlalchemy
path, copies, is_copying = Path(sys.argv[1]), [], False

def copy(*arguments):
    global is_copying
    if not is_copying:  # copying is a file operation too
        is_copying = True
        copies.append(shutil.copytree(path.parent, f"{path.parent}-{len(copies)}"))
        is_copying = False

sqlalchemy.event.listen(sqlalchemy.Engine, "after_cursor_execute", copy)
sys.addaudithook(lambda event, _: event in ("os.link", "os.remove", "os.mkdir") and copy())
store(path, make_run(seed=1))
print(*copies, sep="\\n")
"""


def left_by_kills(start, path):
    """The file as it is at each SQL statement and each file operation, while a run is stored in it."""
    copier = start(COPIER, path)
    folders = copier.stdout.read().splitlines()
    assert copier.wait() == 0
    assert len(folders) >= 10
    return [Path(folder, path.name) for folder in folders]


def assert_whole(path, steps=3):
    runs = read_runs(path)
    assert read_traces(path).run_id.tolist() == sorted(runs.id.tolist() * steps)
    assert len(read_repeats(path)) == 3 * len(runs)
    with closing(sqlite3.connect(path)) as raw:
        assert raw.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    return runs


def test_kill_at_every_point_of_creating_and_adding(tmp_path, start, store, make_run):
    (folder := tmp_path / "study").mkdir()
    existed = set()
    for path in left_by_kills(start, folder / "new.sqlite"):
        existed.add(path.exists())
        if path.exists():
            assert assert_whole(path).empty
        assert len(assert_whole(store(path, make_run()))) == 1
    assert existed == {False, True}


def test_kill_at_every_point_of_a_migration(tmp_path, start, restore):
    def dump(path):
        with closing(sqlite3.connect(path)) as raw:
            return list(raw.iterdump())

    (folder := tmp_path / "study").mkdir()
    old, migrated = restore(folder / "old.sqlite"), restore(tmp_path / "migrated.sqlite")
    Database(migrated, create=True).close()
    whole = [dump(old), dump(migrated)]
    assert {whole.index(dump(path)) for path in left_by_kills(start, old)} == {0, 1}


WRITER = """
print(flush=True), sys.stdin.readline()
with Database(sys.argv[1], create=True) as database:
    for seed in range(int(sys.argv[2])):
        database.add(make_run(seed=seed, residuals=[0.5] * 300), unless_stored=True)
        print(seed, flush=True)
"""


def release(*writers):
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        print(file=writer.stdin, flush=True)


def test_kills_at_random_moments_lose_no_finished_run(path, start):
    delays = random.Random(0)
    stored = 0
    for _ in range(4):
        release(writer := start(WRITER, path, 10**6))
        for _ in range(stored + 2):
            finished = int(writer.stdout.readline())
        time.sleep(delays.random() / 20)
        writer.kill()
        finished = max([finished, *map(int, writer.stdout.read().split())])
        seeds = assert_whole(path, 300).seed.tolist()
        stored = len(seeds)
        assert seeds == list(range(stored))
        assert stored > finished


HALF_WRITTEN = """
import sqlite3
raw = sqlite3.connect(sys.argv[1])
raw.execute("PRAGMA cache_size = 1")  # so that changed pages reach the file before the commit
raw.execute("UPDATE traces SET residual = 7")
print(flush=True), sys.stdin.readline()
"""


@pytest.mark.parametrize("deleted", [False, True])
def test_kill_with_half_a_transaction_on_disk(path, start, store, make_run, deleted):
    before = store(path, make_run(residuals=[0.5] * 5000)).read_bytes()
    writer = start(HALF_WRITTEN, path)
    writer.stdout.readline()
    writer.kill(), writer.wait()
    assert path.read_bytes() != before
    if deleted:  # the user starts afresh, and overlooks the journal
        path.unlink()
        assert len(assert_whole(store(path, make_run()))) == 1
    else:
        assert set(read_traces(path).residual) == {0.5}


def test_two_writers_create_and_fill_one_file_under_a_reader(path, start):
    writers = [start(WRITER, path, 60) for _ in range(2)]
    release(*writers)
    writers[0].stdout.readline()
    while any(writer.poll() is None for writer in writers):
        runs = read_runs(path)
        assert len(read_traces(path, runs.id)) == 300 * len(runs)
    assert [writer.returncode for writer in writers] == [0, 0]
    assert sorted(assert_whole(path, 300).seed) == list(range(60))
    assert list(path.parent.iterdir()) == [path]


def test_a_sweep_on_a_new_file_loads_neither_alembic_nor_pandas(path):
    code = "import sys, lyapbench.db as db; db.Database(sys.argv[1], create=True).stored(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, path], text=True).split()
    assert "sqlalchemy" in loaded
    assert not {"alembic", "pandas"} & set(loaded)
