"""The public `Fit` and `SelectiveTest`, and the functions that return them."""

import functools
import inspect
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import pandas as pd
import plotly.graph_objects as go

from selcore import api
from selcore.analysis.settings import Settings
from selcore.errors import SelcoreError
from selcore.panel.inputs import resolve
from selcore.public import plots
from selcore.public.subject import Subject
from selcore.report import exports
from selcore.report.tables.profile import profile_of
from selcore.results import fit as core_fit
from selcore.results import selective_test as core_test
from selcore.simulation.placebo import Placebo, run_placebo
from selcore.wording import quoted

Arguments = ParamSpec("Arguments")
Public = TypeVar("Public", "Fit", "SelectiveTest")
FilePath = str | os.PathLike[str]


def _promoted(result: object, public: type[Public], subject: Subject) -> Public:
    """The lower layers cannot name these classes. Changing the class in place keeps their caches good."""
    result.__class__ = public
    promoted = cast(Public, result)
    promoted._subject = subject
    return promoted


def _giving_tests(
    method: Callable[Arguments, core_test.SelectiveTest],
) -> Callable[Arguments, "SelectiveTest"]:
    @functools.wraps(method)
    def public(*args: Arguments.args, **kwargs: Arguments.kwargs) -> "SelectiveTest":
        return _promoted(method(*args, **kwargs), SelectiveTest, cast(Fit, args[0])._subject)

    return public


def _giving_fits(
    method: Callable[Arguments, core_fit.Fit], origin: Callable[[Subject, core_fit.Fit], Subject]
) -> Callable[Arguments, "Fit"]:
    @functools.wraps(method)
    def public(*args: Arguments.args, **kwargs: Arguments.kwargs) -> "Fit":
        result = method(*args, **kwargs)
        if isinstance(result, Fit):
            return result
        return _promoted(result, Fit, replace(origin(cast(Fit, args[0])._subject, result), fit=result))

    return public


def _after_split(subject: Subject, result: core_fit.Fit) -> Subject:
    return replace(subject, parent=subject.fit)


def _under_other_covariance(subject: Subject, result: core_fit.Fit) -> Subject:
    assert result.estimation is not None
    return replace(subject, settings=replace(subject.settings, cov=result.estimation.model.covariance))


class SelectiveTest(core_test.SelectiveTest):
    __doc__ = core_test.SelectiveTest.__doc__
    _subject: Subject

    def plot(self, kind: str | None = None, **options: Any) -> go.Figure:
        """A Plotly figure of this test: by default the animation, or for given groups the separation.

        Args:
            kind: "animation" moves the groups together and apart, above the set S. It takes `axes`, one or
                two covariates, and `other`, the same test under the other conditioning. "separation" sets
                the data against the separations that resampled noise reaches.
        """
        if kind is None:
            kind = "separation" if self.why_not_conditional else "animation"
        return plots.draw(plots.TEST_KINDS, kind, self._subject, self, **options)


class Fit(core_fit.Fit):
    __doc__ = core_fit.Fit.__doc__
    _subject: Subject

    test = _giving_tests(core_fit.Fit.test)
    test_all = _giving_tests(core_fit.Fit.test_all)
    split = _giving_fits(core_fit.Fit.split, _after_split)
    with_covariance = _giving_fits(core_fit.Fit.with_covariance, _under_other_covariance)

    def plot(self, kind: str = "slopes", **options: Any) -> go.Figure:
        """A Plotly figure, as the dashboard draws it.

        Args:
            kind: "slopes" (which takes `axes` and `whole`), "series" (`unit`), "intervals" or "differences"
                (`covariate`), "map", "criterion", "missing" or "profile" (`columns`), "robustness"
                (`covariate`, `most_units`, `combined`), or a kind of `SelectiveTest.plot`.
            options: also `pair`, and the options of `test`.
        """
        return plots.draw_fit(self._subject, kind, options)

    def placebo(self, reps: int = 200, seed: int = 0, **options: Any) -> Placebo:
        """How often the tests reject when each unit is given another's residuals, so that no slope differs.

        The result has a `rejection_rate` for each test, and a `conclusion`. `options` are those of `test`.
        """
        return run_placebo(
            self, reps, seed, core_test.Search(**self._subject.tested_with(options).settings.search_options)
        )

    def tidy(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """A row for each group and covariate, with `units` and the columns of `conf_int`."""
        table = self.conf_int(level, **options).reset_index()
        table.insert(2, "units", table["group"].map(self.sizes))
        return table

    def profile(self, columns: str | Sequence[str] | None = None) -> pd.DataFrame:
        """(Variable, group) -> the `mean` and `sd` of the units' own means of other columns. Descriptive.

        `standardised` is the group's distance from the mean of all units, in standard deviations across
        units. A column of labels gives each label's share. By default every other column is taken.
        """
        self._subject.need_table("A profile")
        return profile_of(self._subject.analysis, columns)

    def report(self, path: FilePath, covariate: str | None = None, **options: Any) -> None:
        """Write the whole analysis as one HTML file that opens offline.

        Args:
            covariate: the one whose test is animated, in place of the joint test.
            options: `pair`, the two groups of the verdict, and the options of `test`.
        """
        analysis = self._subject.tested_with(options).repeatable("A report")
        target = _target(path, (".html", ".htm"))
        _write(target, exports.html_report(analysis, self._subject.reading, covariate))

    def to_latex(self, path: FilePath | None = None, **options: Any) -> str:
        """Every pair's tests as a LaTeX table, also written to `path` if given. Options as for `report`."""
        analysis = self._subject.tested_with(options).repeatable("The LaTeX table")
        target = None if path is None else _target(path, (".tex", ".txt"))
        text = exports.table_latex(analysis)
        if target is not None:
            _write(target, text)
        return text

    def to_excel(self, path: FilePath, **options: Any) -> None:
        """Write the tests, slopes, groups, settings and notes as a workbook. Options as for `report`."""
        analysis = self._subject.tested_with(options).repeatable("The workbook")
        target = _target(path, (".xlsx",))
        if any(target.resolve() == Path(name).expanduser().resolve() for name in analysis.sources):
            raise SelcoreError(f"{quoted(path)} holds the data. Choose another name for the results.")
        _write(target, exports.table_excel(analysis, self._subject.reading))


def _public_fit(function: Callable[Arguments, core_fit.Fit]) -> Callable[Arguments, Fit]:
    signature = inspect.signature(function)

    @functools.wraps(function, assigned=("__name__", "__qualname__", "__doc__"))
    def public(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Fit:
        given = signature.bind(*args, **kwargs)
        given.apply_defaults()
        inputs = resolve(given.arguments)
        result = api.fit_inputs(inputs)
        options: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value for name, value in inputs.options.items()
        }
        sources: tuple[str, ...] = ()
        keys = {}
        # With columns that were given by value, the file alone no longer repeats the fit.
        if inputs.reading is not None and inputs.table is inputs.reading.table:
            sources = (os.fspath(given.arguments["data"]),)
            keys = {role: options[role] for role in ("unit", "time") if options[role] is not None}
        subject = Subject(result, Settings(**options, reading=keys), inputs.table, sources, inputs.reading)
        return _promoted(result, Fit, subject)

    return public


def _public_fit_estimates(function: Callable[Arguments, core_fit.Fit]) -> Callable[Arguments, Fit]:
    @functools.wraps(function, assigned=("__name__", "__qualname__", "__doc__"))
    def public(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Fit:
        result = function(*args, **kwargs)
        return _promoted(result, Fit, Subject(result, Settings("", cast(Any, result.covariates))))

    return public


fit = _public_fit(api.fit)
fit_estimates = _public_fit_estimates(api.fit_estimates)


def _target(path: FilePath, suffixes: tuple[str, ...]) -> Path:
    """Checked before the work, which may be long."""
    if not isinstance(path, str | os.PathLike):
        raise SelcoreError(f"path must be a file's name, not {type(path).__name__}.")
    target = Path(path).expanduser()
    if target.suffix.lower() not in suffixes:
        raise SelcoreError(f"The name {quoted(path)} must end in {suffixes[0]}.")
    if not target.parent.is_dir():
        raise SelcoreError(f"There is no folder {quoted(target.parent)}. Create it first.")
    return target


def _write(target: Path, content: str | bytes) -> None:
    try:
        target.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise SelcoreError(f"{quoted(target)} cannot be written ({error.strerror}).") from None
