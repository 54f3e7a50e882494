"""Finds the tailopt command, and runs a server for this process alone."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from tailopt._shared import SharedMemory
from tailopt.errors import UnavailableError

BUNDLED = Path(__file__).parent / "bin" / "tailopt"

# The longest path of a Unix socket is 104 bytes on macOS.
_LONGEST_FOLDER = 64
_FLAGS = ("--exit-with-stdin", "--log-level", "warn")


def highs_environment() -> dict[str, str]:
    """TAILOPT_HIGHS: the user's, or else the library of the highsbox package."""
    if chosen := os.environ.get("TAILOPT_HIGHS"):
        return {"TAILOPT_HIGHS": chosen}
    try:
        import highsbox
    except ImportError:
        return {}
    found = sorted(Path(highsbox.highs_lib_dir()).glob("libhighs.*"))
    return {"TAILOPT_HIGHS": str(found[0])} if found else {}


class PrivateServer:
    """A server on a socket in a folder that only this user can enter. It cannot outlive this process."""

    def __init__(self) -> None:
        binary = os.environ.get("TAILOPT_BINARY") or (
            BUNDLED if BUNDLED.exists() else shutil.which("tailopt")
        )
        if not binary:
            raise UnavailableError(
                "this installation has no server: give an address, or put the tailopt command on PATH"
            )
        short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
        self._folder = Path(tempfile.mkdtemp(prefix="tailopt-", dir=None if short else "/tmp"))
        self._owner = os.getpid()
        self.address = f"unix:{self._folder / 'socket'}"
        # Every flag is also a variable, and a shared server's settings must not reach a private one.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("TAILOPT_")}
        self.memory: SharedMemory | None = None
        with contextlib.suppress(OSError):
            self.memory = SharedMemory()
        shared = [self.memory.descriptor] if self.memory else []
        flags = [*_FLAGS, *(f"--shared-fd={descriptor}" for descriptor in shared)]
        log = self._folder / "log"
        try:
            with log.open("wb") as errors:
                self._process = subprocess.Popen(
                    [binary, "serve", "--listen", self.address, "--data-dir", self._folder / "data", *flags],
                    pass_fds=shared,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=errors,
                    env=environment | highs_environment(),
                    # Ctrl-C is for the client, which asks for the best answer so far.
                    start_new_session=True,
                )
        except OSError as error:
            self._clean()
            raise UnavailableError(f"cannot start {binary}: {error.strerror}") from error
        try:
            assert self._process.stdout is not None
            if not self._process.stdout.readline().startswith(b"listening on "):
                raise UnavailableError(f"{binary} did not start: {log.read_text(errors='replace').strip()}")
        except BaseException:
            self.stop()
            raise

    @property
    def running(self) -> bool:
        return self._owner == os.getpid() and self._process.poll() is None

    def stop(self) -> None:
        if self._owner != os.getpid():  # A forked child leaves its parent's server alone.
            return
        # All that the server holds is about to be deleted, so there is nothing to drain.
        with self._process:
            self._process.kill()
        self._clean()

    def _clean(self) -> None:
        if self.memory is not None:
            self.memory.close()
        shutil.rmtree(self._folder, ignore_errors=True)
