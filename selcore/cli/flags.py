"""The flags that set an analysis's options, and the Settings that they add up to."""

import argparse
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, get_args

from selcore.analysis.settings import Settings
from selcore.api import AS_IN_PAPER
from selcore.clustering.rule import Criterion
from selcore.errors import SelcoreError
from selcore.estimation.model import Covariance, Estimator, Weight
from selcore.inference.conditional.territory import Conditioning
from selcore.reading.options import LAYOUTS, ReadOptions
from selcore.wording import quoted, suggestion

_DEFAULTS = Settings("", ())
_MODEL_OPTIONS = [field.name for field in fields(Settings) if field.name not in ("reading", "example")]
_READ_OPTIONS = [field.name for field in fields(ReadOptions)]
_LARGEST_SETTINGS_FILE = 10 * 1024**2

_TERMS: dict[str, Any] = {"action": "append", "metavar": "TERM"}
_COLUMNS: dict[str, Any] = {"action": "append", "metavar": "COLUMN"}
_SWITCH: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
_COUNT: dict[str, Any] = {"type": int, "metavar": "N"}


def add_option_flags(parser: argparse.ArgumentParser) -> None:
    """A flag for each option of `fit`, `test` and `read_panel`. One that is not given stays None."""
    add = parser.add_argument_group(
        "model", "A TERM is a column, or log, diff, lag or square of a term. Repeat a flag to name several."
    ).add_argument
    add("--y", metavar="TERM", help="the outcome")
    add("--x", **_TERMS, help="a covariate whose slope differs by unit")
    add("--unit", **_COLUMNS, help="names the unit; guessed if left out")
    add("--time", metavar="COLUMN", help="the time; guessed if left out")
    add("--estimator", choices=get_args(Estimator), help="by default ols")
    add("--cov", choices=get_args(Covariance), help="the error model: by default ar1, and iid for gmm")
    add("--common", **_TERMS, help="a covariate with one slope for all units")
    add("--time-effects", **_SWITCH, help="add a common effect for each period")
    add("--endogenous", **_TERMS, help="for gmm: a covariate that needs instruments")
    add("--instruments", **_TERMS, help="for gmm: an instrument, in place of the default lags")
    add("--weight", choices=get_args(Weight), help="for gmm: by default efficient")

    add = parser.add_argument_group("groups").add_argument
    add("-k", "--k", type=number_of_groups, metavar="N|auto", help="the number of groups, by default 2")
    add("--k-max", **_COUNT, help="with -k auto: the most groups to try, by default 5")
    add("--criterion", choices=get_args(Criterion), help="with -k auto: by default log")
    add("--starts", **_COUNT, help="k-means starts: by default 50, and fewer above 2,000 units")
    add("--seed", **_COUNT, help="fixes the starts and the directions, by default 0")

    add = parser.add_argument_group("tests").add_argument
    add("--pair", nargs=2, type=int, metavar=("A", "B"), help="the groups of the verdict, by default 1 2")
    add("--covariate", metavar="TERM", help="also give the pair's interval for this slope, and animate it")
    add("--conditioning", choices=get_args(Conditioning), help="by default partition")
    add("--directions", **_COUNT, help=f"of the less-conditioned test, by default {_DEFAULTS.directions}")
    add("--budget", type=float, metavar="OPS", help=f"work for one p-value, by default {_DEFAULTS.budget:g}")
    add("--as-in-paper", action="store_true", help="short for --starts 1 --conditioning path --cov iid")

    add = parser.add_argument_group("reading", "Each is guessed, or off, unless it is given.").add_argument
    add("--encoding", metavar="NAME", help="of text files, such as cp1250")
    add("--separator", metavar="SIGN", help="one character, or tab, comma, semicolon, bar or space")
    add("--decimal", metavar="SIGN", help="the decimal mark, a full stop or a comma")
    add("--sheet", action="append", metavar="NAME", help="a worksheet or R object")
    add("--member", action="append", metavar="NAME", help="a file within a zip")
    add("--header-row", **_COUNT, help="the row of column names, from 1; 0 if there is none")
    add("--layout", choices=LAYOUTS, help="how the file arranges units, periods and variables")
    add("--variable", **_COLUMNS, help="says which variable a row holds")
    add("--value", metavar="COLUMN", help="the values of a stacked file, or a name for those of a wide one")
    add("--dayfirst", **_SWITCH, help="whether 01/02/2024 is in February")
    add("--exact-ids", **_SWITCH, help="keep apart ids that differ only in case or spacing")
    add("--keep-units", action="append", metavar="ID", help="keep only the units named")
    add("--drop-units", action="append", metavar="ID", help="leave out this unit")
    add("--first-period", metavar="TIME", help="leave out earlier periods")
    add("--last-period", metavar="TIME", help="leave out later periods")
    add("--drop-aggregates", **_SWITCH, help="leave out regions such as World")
    add("--fit-unit", **_COLUMNS, help="as --unit, but for the model alone: the reader is not told")
    add("--fit-time", metavar="COLUMN", help="as --time, but for the model alone")


def settings_from(args: argparse.Namespace) -> Settings:
    """The defaults, overridden by the example's or the file's settings, and those by the flags."""
    from selcore.analysis.settings_file import check_settings

    given = {name: value for name, value in vars(args).items() if value is not None}
    base = _without(_starting_point(args), args.reset or [])
    reading = {**base.reading, **{name: given[name] for name in _READ_OPTIONS if name in given}}
    changes = dict(AS_IN_PAPER) if args.as_in_paper else {}
    changes |= {name: given[name] for name in _MODEL_OPTIONS if name in given}
    changes |= {role: given[f"fit_{role}"] for role in ("unit", "time") if f"fit_{role}" in given}
    options: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value for name, value in changes.items()
    }
    if len(options.get("unit", ())) == 1:
        options["unit"] = options["unit"][0]
    settings = replace(base, **options, reading=ReadOptions.from_keywords(reading).changed())

    if missing := [f"--{name}" for name in ("y", "x") if not getattr(settings, name)]:
        raise SelcoreError(f"Name the model with {' and '.join(missing)}, or load one with --settings.")
    for name in ("k_max", "criterion"):
        if name in given and settings.k != "auto":
            raise SelcoreError(f"--{name.replace('_', '-')} applies only with -k auto. Add that, or drop it.")
    check_settings(settings)
    if args.covariate is not None and args.covariate not in settings.x:
        raise SelcoreError(
            f"--covariate {quoted(args.covariate)} is not one of the --x terms. "
            f"{suggestion(args.covariate, settings.x, 'terms')}"
        )
    return settings


def _starting_point(args: argparse.Namespace) -> Settings:
    from selcore.analysis.examples import find_example

    if args.files and args.example is not None:
        raise SelcoreError("Give files or --example, not both.")
    if args.settings is not None:
        base = _load(args.settings)
    else:
        base = _DEFAULTS if args.example is None else find_example(args.example).settings
    example = None if args.files else args.example or base.example
    if not args.files and example is None:
        raise SelcoreError("Give the data: one or more files, or --example NAME.")
    return replace(base, example=example)


def _load(path: str) -> Settings:
    from selcore.analysis.settings_file import from_json

    try:
        with Path(path).open("rb") as file:
            content = file.read(_LARGEST_SETTINGS_FILE + 1)
    except OSError as error:
        raise SelcoreError(f"The settings file {quoted(path)} cannot be opened ({error.strerror}).") from None
    if len(content) > _LARGEST_SETTINGS_FILE:
        raise SelcoreError(f"{quoted(path)} is too large to be a settings file. Is it the data?")
    return from_json(content)


def _without(settings: Settings, flags: list[str]) -> Settings:
    """The settings with these options back at their defaults."""
    names = [flag.replace("-", "_") for flag in flags]
    known = dict.fromkeys([*_MODEL_OPTIONS, *_READ_OPTIONS])
    for name in names:
        if name not in known:
            raise SelcoreError(
                f"There is no option {quoted(name)} to reset. {suggestion(name, known, 'options')}"
            )
    reading = {name: value for name, value in settings.reading.items() if name not in names}
    defaults = {name: getattr(_DEFAULTS, name) for name in names if name in _MODEL_OPTIONS}
    return replace(settings, **defaults, reading=reading)


def number_of_groups(text: str) -> int | str:
    try:
        return text if text == "auto" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a whole number or auto, not {quoted(text)}") from None
