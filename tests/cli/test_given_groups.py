"""Groups from a file reach the settings file, the script and the command."""

import json
import runpy
import shlex
from pathlib import Path

import pytest

import selcore
from selcore.analysis.settings import Analysis, Settings
from selcore.report.exports import shell_command

pytestmark = pytest.mark.filterwarnings("ignore:Units left out")


def test_groups_that_were_written_are_tested_as_given_and_repeated(run, panel, model):
    found = json.loads(run(*model, "--groups", "found.csv", "--save-settings", "found.json", "--json").out)
    saving = ("--script", "again.py", "--save-settings", "again.json", "--json")
    given = json.loads(run(*model, "--settings", "found.json", "--groups-from", "found.csv", *saving).out)
    assert len({(found["groups"][unit], group) for unit, group in given["groups"].items()}) == 2
    assert given["test"]["statistic"] == pytest.approx(found["test"]["statistic"])
    assert given["test"]["p_direction"] is None
    assert "also an input" in run(*model, "--groups-from", "found.csv", "--groups", "found.csv").err
    assert "-k applies only without" in run(*model, "--groups-from", "found.csv", "-k", "3").err

    Path("found.csv").unlink()
    restored = json.loads(run("analyze", "panel.csv", "--settings", "again.json", "--json").out)
    assert restored["tests"] == given["tests"]
    assert runpy.run_path("again.py")["fit"].groups.to_dict() == given["groups"]


def test_the_command_asks_for_groups_that_have_no_file(run, panel):
    labels = panel.groupby("firm")["year"].size().index.to_series().map(lambda firm: int(firm[1:]) % 2)
    settings = Settings("y", ("x1", "x2"), "firm", "year", groups=labels)
    analysis = Analysis.run(selcore.read_panel("panel.csv"), settings, ("panel.csv",))
    hint, command = shell_command(analysis).split("\n", 1)
    assert hint.startswith("#") and "groups.csv" in hint
    labels.rename("group").to_csv("groups.csv")
    repeated = json.loads(run(*shlex.split(command.replace("\\\n", ""))[1:], "--json").out)
    assert repeated["groups"] == analysis.fit.groups.to_dict()
