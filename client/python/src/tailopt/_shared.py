"""Memory that this process shares with its private server, so that a large array is copied only once."""

import ctypes
import mmap
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from tailopt._block import FLOAT32, FLOAT64, Block
from tailopt._scenarios import Scenarios
from tailopt.v1.scenario_pb2 import SharedScenarios

# The system clears each fresh page, so used ones are kept this long for the next call.
_WARM_SECONDS = 30
_HUGE_PAGE = 2 << 20
# What a thread takes at a time.
_SHARE_BYTES = 8 * _HUGE_PAGE
_MOST_THREADS = 8
# Linux's, which Python's mmap module lacks.
_MAP_FIXED, _MADV_REMOVE, _MADV_COLLAPSE = 0x10, 9, 25


class SharedMemory:
    """A file without a name, which holds the scenarios of one call at a time.

    It can never shrink, so no page that the server has mapped can vanish.
    """

    def __init__(self) -> None:
        """Raises OSError where the system has no such files."""
        if sys.platform != "linux" or not hasattr(os, "memfd_create"):
            raise OSError("shared memory needs Linux")
        import fcntl

        self._file = os.fdopen(os.memfd_create("tailopt", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING), "r+b", 0)
        fcntl.fcntl(self._file, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_SEAL)
        self.descriptor = self._file.fileno()
        self._libc = ctypes.CDLL(None, use_errno=True)
        self._owner, self._busy = os.getpid(), threading.Lock()
        self._bytes: NDArray[np.uint8] = np.empty(0, np.uint8)
        #: How many of the first bytes are in memory.
        self._warm = 0
        self._cooling: threading.Timer | None = None

    def lend(self, scenarios: Scenarios, target: SharedScenarios) -> Callable[[], None] | None:
        """Copy a whole dense table in, and say in target where it lies.

        Returns what to call once the server is done with it, or None if the memory cannot be had.
        """
        if os.getpid() != self._owner or not self._busy.acquire(blocking=False):
            return None
        try:
            self._fill(scenarios, target)
        except BaseException as error:
            self._give_back()
            if isinstance(error, OSError):
                return None
            raise
        return self._give_back

    def cool(self) -> None:
        """Return the memory to the system, unless a call is using it."""
        if os.getpid() == self._owner and self._busy.acquire(blocking=False):
            self._keep(0)
            self._busy.release()

    def close(self) -> None:
        if self._cooling is not None:
            self._cooling.cancel()
        self._bytes, self._warm = np.empty(0, np.uint8), 0
        self._file.close()

    def _give_back(self) -> None:
        if os.getpid() != self._owner:
            return
        if self._cooling is not None:
            self._cooling.cancel()
        self._cooling = cooling = threading.Timer(_WARM_SECONDS, self.cool)
        cooling.daemon = True
        self._busy.release()
        if not self._file.closed and threading.main_thread().is_alive():
            cooling.start()

    def _fill(self, scenarios: Scenarios, target: SharedScenarios) -> None:
        shape = (scenarios.row_count or 0, len(scenarios.names))
        dtype = FLOAT32 if scenarios.single else FLOAT64
        weights_start = _round_up(scenarios.value_bytes, 8)
        size = _round_up(weights_start + 8 * shape[0] * scenarios.has_probabilities, _HUGE_PAGE)
        self._keep(size)
        if size > len(self._bytes):
            self._map(size)
        values = self._bytes[: scenarios.value_bytes].view(dtype).reshape(shape)
        weights = self._bytes[weights_start:][: 8 * shape[0]].view(FLOAT64)

        def copy(blocks: Iterator[Block]) -> None:
            for block in blocks:
                rows = slice(block.first_row, block.first_row + block.row_count)
                values[rows] = block.values
                if block.probabilities is not None:
                    weights[rows] = block.probabilities

        cold, self._warm = range(self._warm, size, _SHARE_BYTES), size
        with ThreadPoolExecutor(min(len(os.sched_getaffinity(0)), _MOST_THREADS)) as threads:
            list(
                threads.map(
                    lambda start: self._ask_for_huge_pages(start, min(start + _SHARE_BYTES, size)), cold
                )
            )
            list(threads.map(copy, scenarios.shares(_SHARE_BYTES)))
        target.header.CopyFrom(scenarios.header)
        if scenarios.has_probabilities:
            target.probabilities_start = weights_start

    def _map(self, size: int) -> None:
        """Grow the file, and map it on the boundary of a huge page, within a mapping that Python owns."""
        os.ftruncate(self.descriptor, size)
        area = np.frombuffer(mmap.mmap(-1, size + _HUGE_PAGE, mmap.MAP_PRIVATE), np.uint8)
        aligned = area[-area.ctypes.data % _HUGE_PAGE :][:size]
        self._libc.mmap.restype = ctypes.c_void_p
        address = self._libc.mmap(
            ctypes.c_void_p(aligned.ctypes.data),
            ctypes.c_size_t(size),
            mmap.PROT_READ | mmap.PROT_WRITE,
            mmap.MAP_SHARED | _MAP_FIXED,
            self.descriptor,
            ctypes.c_long(0),
        )
        if address != aligned.ctypes.data:
            raise OSError(ctypes.get_errno(), "cannot map shared memory")
        self._bytes = aligned

    def _ask_for_huge_pages(self, start: int, end: int) -> None:
        """Only a hint, which Linux takes from 6.1 on, and only for a huge page of which some part exists."""
        self._bytes[start:end:_HUGE_PAGE] = 0
        self._advise(start, end, _MADV_COLLAPSE)

    def _keep(self, size: int) -> None:
        """Free all but the first so many bytes."""
        if self._warm > size:
            self._advise(size, self._warm, _MADV_REMOVE)
            self._warm = size

    def _advise(self, start: int, end: int, advice: int) -> None:
        part = self._bytes[start:end]
        self._libc.madvise(ctypes.c_void_p(part.ctypes.data), ctypes.c_size_t(len(part)), advice)


def _round_up(size: int, unit: int) -> int:
    return size + -size % unit
