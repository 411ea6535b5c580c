"""Print the speed table: `python -m benchmarks [PART ...]`."""

import argparse
import importlib
import os
import platform
from pathlib import Path

PARTS = ("inference", "estimation", "reading", "first_page")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument(
        "--co2",
        type=Path,
        default=Path("../shared/data/wdi_co2.csv"),
        help="the CO₂ panel: country, year, co2_per_capita, gdp_per_capita, imports_pct_gdp",
    )
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}")

    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Work | selcore | Plain NumPy | Target |\n|---|---|---|---|")
    for name in args.parts or PARTS:
        part = importlib.import_module(f"benchmarks.{name}")
        if name == "inference":
            rows = part.measure(args.co2)
        else:
            rows = [(work, measured, "", target) for work, measured, target in part.measure()]
        for row in rows:
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
