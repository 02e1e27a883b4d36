"""A running MATLAB or Octave, which answers requests through `lyapbench_serve.m`."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from ....plugins.errors import NotInstalled, StrategyError

VARIABLE = "LYAPBENCH_MATLAB"
DECLINED = "lyapbench:unsupported"
"""The identifier of the error by which a function declines a problem."""

_SERVER = Path(__file__).with_name("lyapbench_serve.m")
_WATCHDOG = Path(__file__).with_name("watchdog.py")
_OUT_OF_MEMORY = ("Octave:bad-alloc", "Octave:out-of-memory", "MATLAB:nomem", "MATLAB:array:SizeLimitExceeded")
_LONGEST_PAUSE = 0.02
_BALLAST_BYTES = 1 << 20


class InterpreterEnded(StrategyError):
    """It crashed, or a function called `exit`."""


class Interpreter:
    """It ends with the process that started it."""

    def __init__(self, folders: Sequence[Path]) -> None:
        """`folders` go on its path."""
        self._program = _find_program()
        self.mailbox = Path(tempfile.mkdtemp(prefix="lyapbench-")).resolve()
        shutil.copy(_SERVER, self.mailbox)
        threads = os.environ.get("OMP_NUM_THREADS", "")
        threads = threads if threads.isdecimal() else ""
        # CHOLMOD asks OpenMP for four threads by itself, which only this limit overrules.
        variables = os.environ | ({"OMP_THREAD_LIMIT": threads} if threads else {})
        try:
            command = _command(self._program, self.mailbox)
            self._child = subprocess.Popen(command, stdin=subprocess.DEVNULL, cwd=self.mailbox, env=variables)
        except OSError as error:
            shutil.rmtree(self.mailbox)
            raise NotInstalled(f"cannot start {self._program}: {error.strerror}") from None
        self._watchdog = subprocess.Popen(
            [sys.executable, "-P", _WATCHDOG, str(self._child.pid), self.mailbox],
            stdin=subprocess.PIPE,
            start_new_session=True,  # or it would be killed with its owner
        )
        try:
            reply = self.ask("start", threads=float(threads or 0), folders=cell_array(map(as_bytes, folders)))
        except InterpreterEnded as error:
            raise NotInstalled(f"{error} at its start; {VARIABLE} must name MATLAB or Octave") from None
        self.version = _as_text(reply["version"])
        launcher = psutil.Process(self._child.pid)
        self.process = max([launcher, *launcher.children(recursive=True)], key=lambda one: one.memory_info().rss)
        """The one that computes, which a launcher may have started."""

    @property
    def is_running(self) -> bool:
        return self._child.poll() is None

    def close(self) -> None:
        """End it now, and remove its mailbox."""
        self._watchdog.communicate()
        self._child.wait()

    def ask(self, command: str, **contents: Any) -> dict[str, Any]:
        """Send a request, and wait for the reply."""
        from scipy.io import loadmat, savemat  # late, as every worker imports this module

        draft, replied = self.mailbox / "draft.mat", self.mailbox / "replied"
        savemat(draft, {"command": command, **contents})
        draft.replace(self.mailbox / "request.mat")
        started = time.monotonic()
        while not replied.exists():
            if not self.is_running:
                self.close()
                raise InterpreterEnded(f"{self._program} ended with code {self._child.returncode}")
            time.sleep(min(0.001 + (time.monotonic() - started) / 20, _LONGEST_PAUSE))
        reply = loadmat(self.mailbox / "reply.mat")
        for file in (replied, self.mailbox / "reply.mat"):
            file.unlink()
        if "message" in reply:
            raise _error_of(reply)
        return reply

    def fill_freed_memory(self) -> None:
        """Until the next call's outputs are fetched. That call could otherwise reuse it, unseen by the system."""
        before = self.process.memory_info().rss
        for _ in range(before // _BALLAST_BYTES):
            self.ask("fill", bytes=float(_BALLAST_BYTES))
            if self.process.memory_info().rss > before + _BALLAST_BYTES / 2:  # so none is left
                return


def as_bytes(text: str | Path) -> np.ndarray:
    return np.frombuffer(os.fsencode(text), np.uint8)


def cell_array(values: Iterable[Any]) -> np.ndarray:
    return np.fromiter(values, object)


def _as_text(array: np.ndarray) -> str:
    return array.astype(np.uint8).tobytes().decode(errors="replace")


def _error_of(reply: dict[str, Any]) -> Exception:
    message, identifier = " ".join(_as_text(reply["message"]).split()), _as_text(reply["identifier"])
    if identifier == DECLINED:
        return NotImplementedError(message)
    frames = zip((Path(_as_text(file)).name for file in reply["files"].flat), reply["lines"].flat, strict=True)
    places = [f"{file} at line {line:.0f}" for file, line in frames if file not in ("", _SERVER.name) and line > 0]
    message += f" (in {', from '.join(dict.fromkeys(places))})" if places else ""
    return MemoryError(message) if identifier in _OUT_OF_MEMORY else StrategyError(message)


def _find_program() -> str:
    named = os.environ.get(VARIABLE)
    for name in [named] if named else ["matlab", "octave"]:
        if program := shutil.which(Path(name).expanduser() if name.startswith("~") else name):
            return str(Path(program).absolute())
    if named:
        raise NotInstalled(f"{VARIABLE} is {named}, and there is no such program")
    raise NotInstalled(f"neither matlab nor octave is on the PATH; install one, or set {VARIABLE} to its program")


def _command(program: str, mailbox: Path) -> list[str]:
    if _is_octave(program):
        return [program, "--quiet", "--no-window-system", "--no-history", "--eval", _SERVER.stem]
    return [program, *["-wait"] * (sys.platform == "win32"), "-sd", str(mailbox), "-batch", _SERVER.stem]


def _is_octave(program: str) -> bool:
    """A script with another name, which starts one of the two, is asked for its help."""
    name = Path(program).name.lower()
    if "octave" in name or "matlab" in name:
        return "octave" in name
    answer = subprocess.run([program, "-h"], stdin=subprocess.DEVNULL, capture_output=True, check=False)
    return b"octave" in answer.stdout.lower()
