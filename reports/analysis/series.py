"""What a run has stored beyond its one row, for the metrics that compare two runs value by value."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ...db import read_repeats

Series = Mapping[int, np.ndarray]
"""By the id of the run."""


def read_timings(database: Path, ids: Iterable[int]) -> Series:
    """The seconds of each round."""
    return _by_run(read_repeats(database, ids), "seconds")


def _by_run(frame: pd.DataFrame, columns: str | list[str]) -> Series:
    ids, starts = np.unique(frame["run_id"], return_index=True)
    return dict(zip(ids.tolist(), np.split(frame[columns].to_numpy(float), starts)[1:], strict=True))
