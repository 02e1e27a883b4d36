"""A large report, here and in an earlier release: `python -m benchmarks.large_report`.

The release is taken from git. It runs a small study, whose runs are then copied under other problem names.
Each side writes its report from that one file, timed from the start of Python to its exit.
"""

import argparse
import io
import os
import sqlite3
import subprocess
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

from .large_database import LYAPBENCH, pad, seconds
from .measuring import heading, row

STUDY = "run -p laplacian_2d:N=20 -s pmr -s radau -s switch -s mr --rank 1,2,4 --mem-max none,72 --seed 0,1 --repeats 3"


def check_out(commit: str, folder: Path) -> dict[str, str]:
    """The environment in which `lyapbench` is that commit's."""
    command = ["git", "archive", "--format=zip", "--prefix=lyapbench/", commit]
    archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, check=True).stdout
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return os.environ | {"PYTHONPATH": str(folder)}


def measured(folder: Path, formats: str, environment: dict[str, str] | None) -> tuple[float, int, float, float]:
    """Seconds, figures, and the megabytes of the page and of the whole report."""
    with tempfile.TemporaryDirectory() as out:
        taken = seconds([*LYAPBENCH, "report", "--out", out, "--format", formats], str(folder), environment)
        page = Path(out, "index.html").read_bytes()
        everything = sum(path.stat().st_size for path in Path(out).rglob("*.*"))
    return taken, page.count(b"<figure"), len(page) / 1e6, everything / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=60, help="of 60 runs each")
    parser.add_argument("--release", default="0cc67c2", metavar="COMMIT")
    parser.add_argument("--formats", nargs="+", default=["png,svg,pdf"])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        release = check_out(options.release, folder / "release")
        seconds([*LYAPBENCH, *STUDY.split()], name, release)
        with closing(sqlite3.connect(folder / "results.sqlite")) as connection:
            (total,) = connection.execute("SELECT count(*) * ? FROM runs", [options.problems]).fetchone()
        pad(folder / "results.sqlite", total)

        columns = ("Formats", "Version", "Seconds", "Figures", "Seconds for each", "Page, MB", "Folder, MB")
        heading(f"{total:,} runs on {options.problems} problems", *columns)
        for formats in options.formats:
            for version, environment in ((options.release, release), ("now", None)):
                taken, figures, *sizes = measured(folder, formats, environment)
                row(formats, version, f"{taken:.1f}", figures, f"{taken / figures:.2f}", *(f"{mb:.1f}" for mb in sizes))


if __name__ == "__main__":
    main()
