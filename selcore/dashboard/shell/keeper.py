"""Keeps a visitor's own data across a reload, and deletes it when they have gone.

Data is found again only with its key, which is in the address, and the secret in the cookie of the browser
that brought it. So an address that is passed on, or read from a log, opens nothing.
"""

import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic
from typing import Any


@dataclass
class _Kept:
    browser: str
    session: str
    content: Any


class Keeper:
    """What each key stands for, and when each of Streamlit's sessions was last connected."""

    def __init__(self) -> None:
        self._kept: dict[str, _Kept] = {}
        self._last_seen: dict[str, float] = {}
        self._erasers: dict[str, Callable[[], object]] = {}
        self._lock = threading.Lock()

    def greet(self, session: str, erase: Callable[[], object]) -> None:
        """Start or restart a session's clock. `erase` is called when it runs out."""
        with self._lock:
            self._erasers[session] = erase
            self._last_seen[session] = monotonic()

    def keep(self, browser: str, session: str, content: Any) -> str:
        """Keep `content` in place of whatever the session had, and return its key."""
        with self._lock:
            key = self._key_of(session) or secrets.token_urlsafe(16)
            self._kept[key] = _Kept(browser, session, content)
            self._last_seen.setdefault(session, monotonic())
            return key

    def claim(self, key: str, browser: str, session: str, is_connected: Callable[[str], bool]) -> Any:
        """What is kept under `key` for this browser, or None.

        After a reload the key passes to the new session. A tab that is still open keeps it.
        """
        with self._lock:
            kept = self._kept.get(key)
            if kept is None or not secrets.compare_digest(kept.browser.encode(), browser.encode()):
                return None
            if not is_connected(kept.session):
                self._last_seen[kept.session] = -float("inf")
                kept.session = session
            return kept.content

    def forget(self, session: str) -> None:
        with self._lock:
            self._kept.pop(self._key_of(session) or "", None)

    def sweep(self, seconds: float, is_connected: Callable[[str], bool]) -> list[str]:
        """Drop all that belongs to sessions that have been away for `seconds`, and name those sessions."""
        now = monotonic()
        with self._lock:
            self._last_seen = {id: now if is_connected(id) else seen for id, seen in self._last_seen.items()}
            gone = [session for session, seen in self._last_seen.items() if now - seen >= seconds]
            for session in gone:
                del self._last_seen[session]
                self._erasers.pop(session, lambda: None)()
                self._kept.pop(self._key_of(session) or "", None)
        return gone

    def _key_of(self, session: str) -> str | None:
        return next((key for key, kept in self._kept.items() if kept.session == session), None)


KEEPER = Keeper()
