"""A child process that never outlives this one."""

import ctypes
import os
import signal
import subprocess
import sys
import tempfile
from typing import Any

_PR_SET_PDEATHSIG = 1
_EXIT_WAIT_S = 0.1  # A process closes its sockets a moment before it is seen to end.


class Child:
    """Runs in its own process group, so that after Ctrl-C the parent can still save its state."""

    def __init__(self, command: list[str], **options: Any) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (closed by kill)
        parent = os.getpid()
        if sys.platform == "linux":
            prctl = ctypes.CDLL(None).prctl

        def die_with_parent() -> None:
            if sys.platform == "linux":
                prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            if os.getppid() != parent:
                os._exit(1)

        self._process = subprocess.Popen(
            command, stderr=self._errors, process_group=0, preexec_fn=die_with_parent, **options
        )
        self.pid = self._process.pid

    def last_words(self) -> str | None:
        """Why the process ended, or None while it runs."""
        try:
            self._process.wait(_EXIT_WAIT_S)
        except subprocess.TimeoutExpired:
            return None
        self._errors.seek(0)
        errors = self._errors.read().decode(errors="replace").strip()
        return errors or f"exit status {self._process.returncode}"

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self._errors.close()
