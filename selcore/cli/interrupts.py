"""Ctrl-C, which ends the program at once and quietly unless a command asks to tidy up first."""

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

# What a shell reports for a program that SIGINT ended.
INTERRUPTED = 130
_STDERR = 2
_tidying = threading.Event()


def end_on_interrupt() -> None:
    """For the rest of this process. A KeyboardInterrupt would not do, for two reasons.

    Python raises it only once a compiled call returns, and a library may print it or disguise it.
    """
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        return
    signal.signal(signal.SIGINT, _end)
    # Python writes each signal's number here as it arrives, whatever the main thread is doing.
    arrivals, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach(), warn_on_full_buffer=False)

    def watch() -> None:
        while number := arrivals.recv(1):
            if number[0] == signal.SIGINT and not _tidying.is_set():
                _end()

    threading.Thread(target=watch, name="selcore-interrupts", daemon=True).start()


@contextmanager
def raising_on_interrupt() -> Iterator[None]:
    """Here Ctrl-C raises KeyboardInterrupt. So does SIGTERM, by which a job queue ends a program."""
    _tidying.set()
    numbers = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) is not signal.SIG_IGN]
    previous = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        yield
        # After an interrupt it stays set, since the watcher may hear of that one only now.
        _tidying.clear()
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _end(*_: object) -> NoReturn:
    if os.isatty(_STDERR):
        # Leave the progress line behind.
        with suppress(OSError):
            os.write(_STDERR, b"\n")
    os._exit(INTERRUPTED)
