"""run.py installs when it must, and only then."""

import subprocess

import pytest

import run


@pytest.fixture
def installs(tmp_path, monkeypatch):
    """Runs a command in an empty project, and gives the targets that it installed."""
    for name in ("pyproject.toml", "requirements.txt"):
        (tmp_path / name).touch()
    (tmp_path / ".venv").mkdir()
    monkeypatch.setattr(run, "ROOT", tmp_path)
    monkeypatch.setattr(run, "ENVIRONMENT", tmp_path / ".venv")

    def command(name):
        calls = []
        done = subprocess.CompletedProcess([], 0)
        monkeypatch.setattr(subprocess, "run", lambda words, **_: calls.append(words) or done)
        monkeypatch.setattr("sys.argv", ["run.py", name])
        assert run.main() == 0
        return [words[words.index("--editable") + 1] for words in calls if "install" in words]

    return command


def test_what_the_tests_need_serves_the_app_too(installs):
    assert [installs(name) for name in ("app", "app", "test", "app", "test")] == [
        ["."],
        [],
        [".[dev]"],
        [],
        [],
    ]


def test_any_change_of_requirements_installs_again(installs, tmp_path):
    for requirements in ("numpy<3", "numpy>=3", "numpy<3"):
        (tmp_path / "requirements.txt").write_text(requirements)
        assert installs("app") == ["."]
