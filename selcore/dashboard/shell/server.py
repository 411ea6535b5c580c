"""What the server does besides running pages."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import streamlit as st
from starlette.routing import BaseRoute, Mount
from starlette.staticfiles import StaticFiles

from selcore.dashboard.shell import warmup
from selcore.dashboard.shell.paths import ASSETS, ROUTER

__all__ = ["ROUTER", "lifespan", "outline_url", "routes"]


def outline_url() -> str:
    """Where Plotly finds the map's outline, which it would otherwise fetch from another host."""
    base = str(st.get_option("server.baseUrlPath")).strip("/")
    return f"/{base}/outline/" if base else "/outline/"


def routes() -> list[BaseRoute]:
    return [Mount(outline_url().rstrip("/"), StaticFiles(directory=ASSETS / "map"))]


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    warmup.start()
    yield
