"""Lets Python exit while a thread is still inside XLA or HiGHS, neither of which can be cancelled.

Left alone, such a thread aborts the process. `os._exit` is no cure for a library: it would lose the
program's exit code and its unwritten files. So Python shuts down as usual, and only the C++
destructors after that are skipped.
"""

import ctypes
import gc
import io
import threading
from collections.abc import Iterable
from contextlib import suppress

SET_TERMINATE = "_ZSt13set_terminatePFvvE"  # std::set_terminate


def cancel(threads: Iterable[threading.Thread]) -> None:
    """Raise SystemExit in each thread as soon as it runs Python code."""
    for thread in threads:
        ident, error = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, error)


def exit_without_waiting() -> bool:
    """Make the coming exit safe for threads in C++ code. Returns False where glibc is missing."""
    try:
        c, cpp = ctypes.CDLL("libc.so.6"), ctypes.CDLL("libstdc++.so.6")
        on_exit, set_terminate = c.on_exit, cpp[SET_TERMINATE]
    except (OSError, AttributeError):
        return False
    # Python ends a thread that comes back during shutdown, which C++ takes for a fatal error.
    # The thread now sleeps instead, as it does by itself from Python 3.14 on.
    set_terminate(c.pause)
    # The handler that was registered last runs first, and is given the exit code.
    on_exit(c._exit, None)
    _flush_files()
    return True


def _flush_files() -> None:
    """A thread that holds a user's function keeps its module, and so its open files, alive."""
    for thing in gc.get_objects():
        if type(thing) in (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom):
            with suppress(OSError, ValueError):  # It is closed, or its reader has gone.
                if thing.writable():
                    thing.flush()
