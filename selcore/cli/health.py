"""A container's health check: `python -m selcore.cli.health` exits with 0 if the dashboard answers."""

import os
import sys
from http.client import HTTPConnection, HTTPException
from urllib.parse import quote


def is_healthy() -> bool:
    """Ask this machine's server, at the port and under the path that Streamlit's variables give it."""
    base = os.environ.get("STREAMLIT_SERVER_BASE_URL_PATH", "").strip("/")
    connection = HTTPConnection("localhost", int(os.environ.get("STREAMLIT_SERVER_PORT", 8501)), timeout=4)
    try:
        connection.request("GET", quote(f"/{base}".rstrip("/") + "/_stcore/health"))
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()


if __name__ == "__main__":
    sys.exit(0 if is_healthy() else 1)
