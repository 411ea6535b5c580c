import tomllib

import pytest

from selcore.dashboard.shell.launch import launch
from selcore.dashboard.shell.paths import ROOT
from selcore.errors import SelcoreError
from selcore.limits import MAX_FILE_BYTES


def test_by_default_the_server_is_private_and_asks_nothing(monkeypatch):
    calls = []
    monkeypatch.setattr("streamlit.web.cli.main", lambda arguments, **_: calls.append(arguments))
    assert launch(None) == 0
    assert "--server.address=localhost" in calls[0]
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())
    assert not config["server"]["showEmailPrompt"] and not config["browser"]["gatherUsageStats"]
    assert config["server"]["maxUploadSize"] * 1024**2 == MAX_FILE_BYTES


def test_an_impossible_port_is_refused():
    with pytest.raises(SelcoreError, match="port"):
        launch(70_000)
