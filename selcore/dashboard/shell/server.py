"""What the server does besides running pages. It imports nothing slow, so that it can answer at once."""

import asyncio
import ctypes
import gc
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import streamlit as st
from starlette.middleware import Middleware
from starlette.routing import BaseRoute, Mount
from starlette.staticfiles import StaticFiles
from streamlit import runtime

from selcore.dashboard.shell import warmup
from selcore.dashboard.shell.front_door import FrontDoor
from selcore.dashboard.shell.keeper import KEEPER
from selcore.dashboard.shell.paths import ASSETS, ROUTER
from selcore.wording import counted

__all__ = ["ROUTER", "is_connected", "lifespan", "middleware", "outline_url", "routes", "time_kept"]

_SECONDS_BETWEEN_SWEEPS = 2.0


def outline_url() -> str:
    """Where Plotly finds the map's outline, which it would otherwise fetch from another host."""
    base = str(st.get_option("server.baseUrlPath")).strip("/")
    return f"/{base}/outline/" if base else "/outline/"


def routes() -> list[BaseRoute]:
    return [Mount(outline_url().rstrip("/"), StaticFiles(directory=ASSETS / "map"))]


def middleware() -> list[Middleware]:
    return [Middleware(FrontDoor)]


def time_kept() -> str:
    """How long a visitor's data outlives their connection, in words."""
    minutes, seconds = divmod(round(seconds_kept()), 60)
    return counted(60 * minutes + seconds, "second") if seconds else counted(minutes, "minute")


def seconds_kept() -> float:
    return float(st.get_option("server.disconnectedSessionTTL"))


def is_connected(session: str) -> bool:
    return runtime.exists() and runtime.get_instance().is_active_session(session)


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    warmup.start()
    warmup.use_spare_time()
    sweeper = asyncio.create_task(_delete_on_time())
    yield
    sweeper.cancel()


async def _delete_on_time() -> None:
    """Streamlit only hides an expired session, and frees it when some later visitor happens to leave."""
    pause = min(_SECONDS_BETWEEN_SWEEPS, max(seconds_kept() / 8, 0.1))
    while True:
        await asyncio.sleep(pause)
        # A little early, since a session that Streamlit has hidden can no longer be closed.
        if gone := KEEPER.sweep(seconds_kept() - 2 * pause, is_connected):
            for session in gone:
                runtime.get_instance().close_session(session)
            await asyncio.sleep(0)
            # What the warm-up froze may include a visitor who was already there.
            gc.unfreeze()
            gc.collect()
            gc.freeze()
            _return_free_memory()


def _return_free_memory() -> None:
    """Glibc would keep it for the process. Other systems have no such call."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)
