"""Describes what programs can rely on. Run with a release on the path, it writes that release's record."""

import contextlib
import inspect
import io
import json
import re
from importlib import import_module
from pathlib import Path

import selcore
from selcore.cli import main

SAVED = Path(__file__).parent / "saved"
DOCUMENTED_MODULES = {
    "selcore.simulation.designs": ["Design", "draw"],
    "selcore.simulation.runner": ["run"],
    "selcore.simulation.study": ["Study"],
    "selcore.simulation.trials": ["Cell", "Method", "OwnData"],
}
_STUDY = "simulate --n 12 --t 8 --reps 2 --starts 1 --directions 1 --jobs 1 --json"


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(arguments) == 0
    return output.getvalue()


def key_paths(value, prefix=""):
    """Every key of a JSON document, as a dotted path."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix)}
    if not isinstance(value, dict):
        return set()
    return {path for key in value for path in (prefix + key, *key_paths(value[key], f"{prefix}{key}."))}


def _signature(function):
    """Each parameter as text, such as "k=2", in order; a * goes before each that is keyword-only."""
    parameters = inspect.signature(function).parameters.values()
    texts = ["*" * (p.kind is p.KEYWORD_ONLY) + str(p.replace(annotation=p.empty)) for p in parameters]
    # A default that is an object has a signature of its own.
    return [re.sub(r"(=\w+)\(.*\)", r"\1()", text) for text in texts]


def _flags(command):
    """Each flag, alone and with each of its choices."""
    lines = re.findall(r"^  (-.*?)(?:  |$)", printed(command, "--help"), re.MULTILINE)
    found = set()
    for line in lines:
        choices = re.search(r"\{(.*?)\}", line)
        for flag in re.findall(r"(?<!\S)--?[a-z][a-z-]*", line):
            found |= {flag, *(f"{flag} {choice}" for choice in (choices[1].split(",") if choices else ()))}
    return found


def describe():
    """Part -> the names in it, and callable -> its signature."""
    fit = selcore.fit(selcore.read_panel(SAVED / "panel.csv"), "y", ["x1", "x2"], cov="ar1", starts=5)
    test = fit.test(1, 2, "x1")
    results = {
        "Fit": fit,
        "SelectiveTest": test,
        "interval": test.interval(),
        "homogeneity": fit.homogeneity(),
    }
    names = {kind: {name for name in dir(result) if name[0] != "_"} for kind, result in results.items()}
    names["selcore"] = set(selcore.__all__)
    names |= {
        "table": set(fit.table(directions=1)),
        "conf_int": set(fit.conf_int()),
        "to_dict": set(test.to_dict()),
    }
    names |= {f"selcore {command}": _flags(command) for command in ("app", "analyze", "simulate")}
    names["simulate --json"] = key_paths(json.loads(printed(*_STUDY.split())))

    functions = {f"selcore.{name}": getattr(selcore, name) for name in selcore.__all__}
    functions = {name: each for name, each in functions.items() if inspect.isfunction(each)}
    for kind in ("Fit", "SelectiveTest"):
        members = {name: inspect.getattr_static(results[kind], name) for name in names[kind]}
        functions |= {f"{kind}.{name}": each for name, each in members.items() if inspect.isfunction(each)}
    for module, members in DOCUMENTED_MODULES.items():
        functions |= {f"{module}.{name}": getattr(import_module(module), name) for name in members}
    return {
        "names": {part: sorted(found) for part, found in names.items()},
        "signatures": {name: _signature(functions[name]) for name in sorted(functions)},
    }


if __name__ == "__main__":
    (SAVED / f"interface_{selcore.__version__}.json").write_text(json.dumps(describe(), indent=1) + "\n")
