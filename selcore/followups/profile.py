"""Other columns' means by group. They describe the groups, and test nothing."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from selcore._arrays import IntArray
from selcore._progress import still_working
from selcore.errors import SelcoreError
from selcore.panel.panel import Panel
from selcore.reading.values.keys import column_names, find_keys, named_column
from selcore.wording import quoted, suggestion

MOST_CATEGORIES = 12


def group_profile(
    data: pd.DataFrame,
    unit: str | Sequence[str] | None,
    time: str | None,
    panel: Panel,
    groups: pd.Series,
    columns: str | Sequence[str] | None,
    in_model: Sequence[str] = (),
) -> pd.DataFrame:
    """(Variable, group) -> `mean`, `sd`, `units` and `standardised`, over the units' own means.

    A column of labels gives one variable for each label, whose mean is a share. `standardised` is the
    group's distance from the mean of all units, in standard deviations across units.

    Args:
        panel: the rows to average over.
        groups: unit -> group.
        columns: None takes every column that can be averaged, but for the keys and those `in_model`, with
            those that differ most between the groups first.
    """
    keys = find_keys(data, unit, time)
    ids, span = pd.Index(keys.units, tupleize_cols=False), keys.periods.max() + 1
    in_use = ids.get_indexer(panel.units).repeat(panel.lengths) * span + panel.periods
    position = groups.index.get_indexer(ids)[keys.unit_codes]
    used = np.isin(keys.unit_codes * span + keys.periods, in_use) & (position >= 0)
    names = column_names(data)
    if columns is None:
        skipped = {keys.time_name, keys.unit_name, *in_model, *([] if isinstance(unit, str) else unit or [])}
        wanted = [name for name, count in Counter(names).items() if name not in skipped and count == 1]
    else:
        wanted = list(dict.fromkeys([columns] if isinstance(columns, str) else map(str, columns)))
        for name in set(wanted) - set(names):
            raise SelcoreError(f"There is no column {quoted(name)}. {suggestion(name, names)}")

    blocks = {}
    for name in wanted:
        still_working()
        means = _unit_means(named_column(data, name).iloc[keys.order[used]], position[used], name)
        if means.empty and columns is not None:
            raise SelcoreError(
                f"Column {quoted(name)} cannot be averaged: it needs numbers, or at most {MOST_CATEGORIES} "
                "different labels, in the rows of the fit."
            )
        for variable, values in means.items():
            if columns is not None or values.nunique() > 1:
                blocks[variable] = _by_group(values.reindex(range(len(groups))), groups.to_numpy())
    if not blocks:
        index = pd.MultiIndex.from_arrays([[], []], names=["variable", "group"])
        return pd.DataFrame(columns=["mean", "sd", "units", "standardised"], index=index, dtype=float)
    if columns is None:
        blocks = dict(sorted(blocks.items(), key=lambda item: -_share_explained(item[1])))
    return pd.concat(blocks, names=["variable", "group"])


def _unit_means(values: pd.Series, units: IntArray, name: str) -> pd.DataFrame:
    """Unit × variable, or nothing if the column cannot be averaged."""
    values = values.infer_objects()
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_complex_dtype(values):
        numbers = values.to_numpy(float, na_value=np.nan)
        table = pd.DataFrame({name: np.where(np.isfinite(numbers), numbers, np.nan)})
    else:
        codes, labels = pd.factorize(values.map(str, na_action="ignore").astype(object), sort=True)
        if len(labels) > MOST_CATEGORIES:
            return pd.DataFrame()
        shares = {
            f"{name}: {label}": np.where(codes < 0, np.nan, codes == j) for j, label in enumerate(labels)
        }
        table = pd.DataFrame(shares, index=range(len(units)))
    return table.groupby(units).mean().dropna(axis=1, how="all")


def _share_explained(block: pd.DataFrame) -> float:
    """About the share of the variance across units that lies between the groups."""
    return float((block["units"] * block["standardised"] ** 2).sum() / block["units"].sum())


def _by_group(values: pd.Series, groups: IntArray) -> pd.DataFrame:
    table = values.groupby(groups).agg(mean="mean", sd="std", units="count")
    spread = values.std()
    return table.assign(standardised=(table["mean"] - values.mean()) / spread if spread > 0 else 0.0)
