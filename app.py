"""Starts the dashboard: `streamlit run app.py`, or `selcore app`."""

import streamlit as st

from selcore.dashboard.shell import server

# `st.navigation` lives in the router: called from here, beside pages/, it breaks deep links on a cold server.
app = st.App(server.ROUTER, routes=server.routes(), middleware=server.middleware(), lifespan=server.lifespan)
