"""The paper's size and power tables, with ours beside them: `python -m benchmarks.paper_tables`.

paper_power.csv holds the conditional powers that Wan, Sun and Xu report. They are printed for
comparison and enter no calculation.
"""

import argparse
import math
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from selcore.simulation.designs import Design
from selcore.simulation.journal import Journal
from selcore.simulation.runner import run_batches
from selcore.simulation.study import Study
from selcore.simulation.trials import Cell, Method

KEYS = ["dgp", "estimator", "n", "t", "delta"]
PUBLISHED = pd.read_csv(Path(__file__).with_name("paper_power.csv"), dtype={"dgp": str})


def points(full: bool) -> pd.DataFrame:
    """The cells to run, each with the paper's figures. The paper shows sizes as plots only."""
    table = pd.concat([PUBLISHED[KEYS].assign(delta=0.0).drop_duplicates(), PUBLISHED])
    if not full:
        larger_t = table["t"] == table.groupby("dgp")["t"].transform("max")
        table = table[larger_t & table["delta"].isin([0, 0.5, 1])]
    return table.sort_values(KEYS, ignore_index=True)


def measure(table: pd.DataFrame, paper: bool, args: argparse.Namespace) -> pd.DataFrame:
    def method(estimator: str) -> Method:
        """Ours keeps to a simple error model, so that only the conditioning and the starts differ much."""
        ours = Method(estimator, "iid" if estimator == "gmm" else "ar1")
        return Method.as_in_paper(estimator=estimator) if paper else ours

    cells = [Cell(Design(r.dgp, r.n, r.t, r.delta), method(r.estimator)) for r in table.itertuples()]
    study = Study(cells, args.paper_reps if paper else args.default_reps)
    journal = args.folder and Journal(args.folder / f"{'paper' if paper else 'default'}.csv", study)
    for cell, replications in run_batches(study, args.jobs, args.scheduler):
        if journal:
            journal.append(cell, replications)
    return study.summary()


def figures(values: Iterable[float]) -> str:
    return " / ".join(f"{value:.3f}" for value in values if not math.isnan(value)) or "no cases"


def rates(row: pd.Series, kind: str) -> str:
    return figures(row[[f"{kind}_direction", f"{kind}_less"]])


def conditional(row: pd.Series) -> str:
    return rates(row, "conditional") + (f" ({row['recovered']})" if row["recovered"] else "")


def markdown(headings: list[str], rows: list[list[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in [headings, ["---"] * len(headings), *rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--full", action="store_true", help="every δ and both T, not δ = 0, 0.5, 1 at the larger T"
    )
    parser.add_argument("--paper-reps", type=int, default=2000)
    parser.add_argument("--default-reps", type=int, default=500)
    parser.add_argument("--folder", type=Path, help="keep the replications here, and resume from them")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--scheduler")
    args = parser.parse_args()
    if args.folder:
        args.folder.mkdir(parents=True, exist_ok=True)

    table = points(args.full)
    papers, defaults = measure(table, True, args), measure(table, False, args)
    size, power, overall = [], [], []
    for index, point in table.iterrows():
        paper, ours = papers.loc[index], defaults.loc[index]
        name = [point["dgp"] + (f", {point['estimator'].upper()}" if point["dgp"] == "4" else "")]
        name.append(f"{point['n']}, {point['t']}")
        if point["delta"] == 0:
            naive = f"{paper['rejection_naive']:.3f}"
            size.append([*name, naive, rates(paper, "rejection"), rates(ours, "rejection")])
            continue
        name.append(f"{point['delta']:g}")
        published = figures(point[["direction", "less"]]) if point["direction"] else "no cases"
        power.append([*name, published, conditional(paper), conditional(ours)])
        overall.append(
            [
                *name,
                *(rates(r, "rejection") for r in (paper, ours)),
                *(f"{r['recovery']:.3f}" for r in (paper, ours)),
            ]
        )

    both = ["Paper's settings", "Partition"]
    print("Size\n", markdown(["DGP", "N, T", "Naive", *both], size), sep="\n", end="\n\n")
    print(
        "Conditional power (cases)\n",
        markdown(["DGP", "N, T", "δ", "Published", *both], power),
        sep="\n",
        end="\n\n",
    )
    headings = [
        "DGP",
        "N, T",
        "δ",
        *(f"{what}, {how.lower()}" for what in ("Power", "Recovery") for how in both),
    ]
    print("Power over all panels\n", markdown(headings, overall), sep="\n", end="\n\n")
    for name, summary in zip(both, (papers, defaults), strict=True):
        untested = (summary["replications"] - summary["tested"]).sum()
        panels, bounds = summary["replications"].sum(), summary["bounds"].sum()
        print(f"{name}: {panels:,} panels, {untested} untested, {bounds} with a p-value that is a bound.")


if __name__ == "__main__":
    main()
