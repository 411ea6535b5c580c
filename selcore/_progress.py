"""Reports from long searches."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[float], object] | None] = ContextVar("selcore_progress", default=None)
_share: ContextVar[float] = ContextVar("selcore_share", default=0.0)


@contextmanager
def progress(listener: Callable[[float], object]) -> Iterator[None]:
    """Within this block, searches call `listener` with the share of their work budget that is used.

    The listener may raise to interrupt the search. Nothing half done is kept.
    """
    token, outer_share = _listener.set(listener), _share.set(0.0)
    try:
        yield
    finally:
        _listener.reset(token)
        _share.reset(outer_share)


def report_progress(share: float) -> None:
    listener = _listener.get()
    if listener is not None:
        _share.set(share)
        listener(min(share, 1.0))


def still_working() -> None:
    """Repeat the last report from inside a long step, so that the listener can interrupt it."""
    report_progress(_share.get())
