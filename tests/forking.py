"""Start worker processes as forks of one that has done their imports, which take longer than most tests' solves.

A fork is a process of its own, in which no test has run: it can crash, hang and be killed like any other. This file is
also the program of the template that they are forked from.
"""

import gc
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import time
import traceback
from importlib import import_module, invalidate_caches
from pathlib import Path

from lyapbench.harness.workers.environment import describe_environment
from lyapbench.plugins.registry import installed
from lyapbench.problems import load
from lyapbench.problems.solving import solve_problem

WORKER = "lyapbench.harness.workers.serve"
IMPORTED = ("harness.workers.building", "harness.workers.solving", "solver.bilinear.api", "solver.sylvester.api")
GROUPS = ("problems", "rivals", "spaces", "strategies")
READ_AT_START = ("PYTHON", "OPENBLAS_", "OMP_", "MKL_")
"""A fork cannot follow a change to variables that begin so."""
LONGEST_MESSAGE = 1 << 17


class Template:
    def __init__(self, variables):
        self._fixed, self._lock = _read_at_start(variables), threading.Lock()
        self._line, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            command = [sys.executable, "-P", __file__]
            self._process = subprocess.Popen(command, stdin=theirs, env=variables, start_new_session=True)

    def popen(self, command, *, env, **options):
        """Stands in for `subprocess.Popen` where a worker is started."""
        if command[-1] != WORKER or _read_at_start(env) != self._fixed:
            return subprocess.Popen(command, env=env, **options)
        return Fork(self, env)

    def ask(self, request, descriptors=()):
        with self._lock:
            socket.send_fds(self._line, [pickle.dumps(request)], descriptors)
            return pickle.loads(self._line.recv(LONGEST_MESSAGE))

    def stop(self):
        self._line.close()
        self._process.wait()


class Fork:
    """As much of `subprocess.Popen` as a `Worker` uses."""

    def __init__(self, template, variables):
        self._template, self.returncode, self._polling = template, None, threading.Lock()
        (their_input, requests), (replies, their_output) = os.pipe(), os.pipe()
        self.pid = template.ask((Path.cwd(), variables, sys.path), [their_input, their_output, 2])
        os.close(their_input), os.close(their_output)
        self.stdin, self.stdout = os.fdopen(requests, "wb"), os.fdopen(replies, "rb")

    def poll(self):
        with self._polling:
            if self.returncode is None:
                self.returncode = self._template.ask(self.pid)
        return self.returncode

    def wait(self, timeout=None):
        started = time.monotonic()
        while self.poll() is None:
            if timeout and time.monotonic() - started > timeout:
                raise subprocess.TimeoutExpired(WORKER, timeout)
            time.sleep(0.002)
        return self.returncode

    def kill(self):
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)


def _read_at_start(variables):
    return {name: value for name, value in variables.items() if name.startswith(READ_AT_START)}


def _serve():
    """A folder, variables and a module search path ask for a fork, and a process id asks for its exit code."""
    import_module(WORKER)
    for name in IMPORTED:
        import_module(f"lyapbench.{name}")
    for group in GROUPS:
        installed(f"lyapbench.{group}")
    describe_environment("no fingerprint")
    for spec in ("laplacian_2d:N=6", "conv_diff_3d:N=3"):  # fills the caches of a first solve
        solve_problem(load(spec), strategy="pmr", space="polynomial", check="every")
    gc.freeze()  # a worker collects garbage around each solve, and would search all of these each time
    line = socket.socket(fileno=0)
    while True:
        message, descriptors, *_ = socket.recv_fds(line, LONGEST_MESSAGE, 3)
        if not message:
            return
        if isinstance(request := pickle.loads(message), int):
            ended, status = os.waitpid(request, os.WNOHANG)
            reply = os.waitstatus_to_exitcode(status) if ended else None
        elif not (reply := os.fork()):
            line.detach()
            _work(*request, descriptors)
        for descriptor in descriptors:
            os.close(descriptor)
        line.send(pickle.dumps(reply))


def _work(folder, variables, path, descriptors):
    try:
        os.setsid()
        for number, descriptor in enumerate(descriptors):
            os.dup2(descriptor, number)
            os.close(descriptor)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(variables)
        invalidate_caches()
        if any(any(Path(entry).glob("*.dist-info")) for entry in path if entry not in sys.path):
            installed.cache_clear()  # the test has installed plugins of its own
        sys.modules["numpy"].random.seed()
        sys.modules[WORKER].main()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


if __name__ == "__main__":
    _serve()
