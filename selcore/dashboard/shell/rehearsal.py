"""The work of the first page, done once for all visitors."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from numba.core import event

from selcore.analysis.examples import DEFAULT_EXAMPLE
from selcore.dashboard.shell.workspace import Workspace
from selcore.dashboard.views import analyse


def first_page() -> None:
    workspace = Workspace.of_example(DEFAULT_EXAMPLE)
    analyse.prepare(workspace)
    workspace.share_with_later_visitors()


def watching_compiler(notify: Callable[[], None]) -> AbstractContextManager[object]:
    """Within this block `notify` is called if Numba compiles, as it does when its cache on disk misses."""

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            notify()

        def on_end(self, _: event.Event) -> None:
            return

    return event.install_listener("numba:compile", Listener())
