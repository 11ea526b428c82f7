"""Child processes that are started, watched and stopped together."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

GRACE_SECONDS = 20
POLL_SECONDS = 0.5


class ServiceError(Exception):
    """A service did not start, or stopped by itself."""


class Processes:
    """Each child leads a session, by which its descendants are found even after it has died."""

    def __init__(self, logs: Path, environment: Mapping[str, str]) -> None:
        self._logs, self._environment = logs, environment
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._descendants: dict[str, set[psutil.Process]] = {}

    def __enter__(self) -> Self:
        self._logs.mkdir(parents=True, exist_ok=True)
        script = [sys.executable, "-P", str(Path(__file__).with_name("guardian.py"))]
        self._guardian = subprocess.Popen(script, stdin=subprocess.PIPE, bufsize=0, start_new_session=True)
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop(*self._children)
        self._guardian.communicate()

    def start(self, name: str, command: Sequence[str], **options: object) -> None:
        """`options` are those of `subprocess.Popen`. The log of the start before is kept as NAME.log.1."""
        if (path := self.log(name)).exists():
            path.replace(path.with_suffix(".log.1"))
        usual = {"env": self._environment, "cwd": self._logs, "stdin": subprocess.DEVNULL}
        with path.open("wb") as log:
            self._children[name] = subprocess.Popen(  # type: ignore[call-overload]
                command, stdout=log, stderr=log, start_new_session=True, **(usual | options)
            )
        self._tell_guardian()

    def run(self, name: str, command: Sequence[str], **options: object) -> None:
        """Start a command and wait for it to succeed."""
        self.start(name, command, **options)
        if self._children[name].wait():
            raise self._ended(name)
        del self._children[name]
        self._tell_guardian()

    def wait_for(self, ready: Callable[[], object], what: str, seconds: float = float("inf")) -> None:
        """Return once `ready()` is true. Raises if a child ends first, or the time is up."""
        end = time.monotonic() + seconds
        while not ready():
            for name, child in self._children.items():
                if child.poll() is not None:
                    raise self._ended(name)
                self._remember_descendants(name)
            if time.monotonic() > end:
                raise ServiceError(
                    f"Waited {seconds:.0f} s in vain for {what}: see the logs in {self._logs}."
                )
            time.sleep(POLL_SECONDS)

    def family(self, name: str) -> set[psutil.Process]:
        """A child and all that it has started, as far as they still run."""
        self._remember_descendants(name)
        found = set(self._descendants[name])
        for pid in psutil.pids():
            with suppress(OSError, psutil.Error):
                if os.getsid(pid) == self._children[name].pid:
                    found.add(psutil.Process(pid))
        return set(filter(_alive, found))

    def stop(self, *names: str, grace: float = GRACE_SECONDS) -> None:
        """Ask the children to end, and after `grace` seconds kill whatever is left of their families."""
        for name in names:
            self._remember_descendants(name)
            if grace:
                self._children[name].terminate()
        end = time.monotonic() + grace
        while time.monotonic() < end and any(self._children[name].poll() is None for name in names):
            time.sleep(0.1)
        for name in names:
            while left := self.family(name):
                for process in left:
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
                time.sleep(0.05)
            self._children.pop(name).wait()
            del self._descendants[name]
            self._tell_guardian()

    def log(self, name: str) -> Path:
        return self._logs / f"{name}.log"

    def _tell_guardian(self) -> None:
        sessions = " ".join(str(child.pid) for child in self._children.values())
        if pipe := self._guardian.stdin:
            with suppress(BrokenPipeError):
                pipe.write(f"{sessions}\n".encode())

    def _remember_descendants(self, name: str) -> None:
        """Some leave the session, and have no link to it once their parent is gone."""
        known = set(filter(_alive, self._descendants.get(name, ())))
        if self._children[name].poll() is None:
            with suppress(psutil.Error):
                known.update(psutil.Process(self._children[name].pid).children(recursive=True))
        self._descendants[name] = known

    def _ended(self, name: str) -> ServiceError:
        return ServiceError(
            f"{name} ended with status {self._children[name].returncode}: see {self.log(name)}."
        )


def _alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
