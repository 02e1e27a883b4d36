"""What a call in a worker may use, and how it can fail."""

from dataclasses import dataclass

LOADING_SECONDS = 20.0
"""What importing a plugin or building a problem may take beyond the timeout of a solve."""


@dataclass(frozen=True)
class Failure:
    """Why there is no result: one of the harness's own statuses, with its message."""

    status: str
    message: str
    cause: str = ""
    """A `db.records.Cause`, where the status alone does not say."""

    @property
    def ends_worker(self) -> bool:
        """Whether it may have damaged the process."""
        return self.status in ("timeout", "out_of_memory", "crashed")


@dataclass(frozen=True)
class Limits:
    timeout: float | None = None
    """Seconds for one solve."""
    memory_cap: float | None = None
    """GB resident in the worker process."""

    @property
    def for_loading(self) -> "Limits":
        return Limits(self.timeout and self.timeout + LOADING_SECONDS, self.memory_cap)
