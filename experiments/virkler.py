"""Leave-one-out remaining life on Virkler's specimens: python experiments/virkler.py [--plot FILE]

PHM_DATA must name a folder with virkler/virkler.csv (columns unit, cycles, crack_mm).
"""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd

from phm import remaining_life
from phm.prognosis import forecast_inspections

CRITICAL_MM = 49.8
SHARES = (0.25, 0.5, 0.75, 0.9)
# The panels and loads as published, with handbook constants that owe nothing to these tests.
PANEL = {"crack": "centre", "width_mm": 152.4, "stress_range_mpa": 48.28, "stress_ratio": 0.2}
HANDBOOK = {"growth": {"law": "walker", "material": "al-2024-t3", "plate": PANEL}}


def leave_one_out(
    readings: pd.DataFrame,
    lives: pd.Series,
    history: pd.DataFrame | None = None,
    machine: dict | None = None,
) -> pd.DataFrame:
    """Each specimen's forecasts, with the share of life at which it was cut as their `unit`."""
    tables = []
    for specimen, curve in readings.groupby("unit"):
        life = lives[specimen]
        cuts = pd.concat(curve[curve["cycles"] <= share * life].assign(unit=str(share)) for share in SHARES)
        others = None if history is None else history[history["unit"] != specimen]
        units = remaining_life(cuts, CRITICAL_MM, others, machine=machine)
        tables.append(units.assign(truth=life - units["cycles"]))
    return pd.concat(tables)


def mean_errors(curves: pd.DataFrame, unit: object) -> list[float]:
    """Of the plainest rival: the life that the other specimens had left at the same length."""
    own, others, errors = curves[curves["unit"] == unit], curves[curves["unit"] != unit], []
    for share in SHARES:
        last = own[own["cycles"] <= share * own["cycles"].max()].iloc[-1]
        left = [
            curve["cycles"].max() - np.interp(last["crack_mm"], curve["crack_mm"], curve["cycles"])
            for _, curve in others.groupby("unit")
        ]
        errors.append(float(abs(np.mean(left) / (own["cycles"].max() - last["cycles"]) - 1)))
    return errors


def describe(units: pd.DataFrame) -> str:
    error = np.mean(np.abs(units["rul_p50"] / units["truth"] - 1))
    covered = units["truth"].between(units["rul_p05"], units["rul_p95"]).mean()
    return f"{100 * error:5.1f} % ({100 * covered:3.0f} %)"


def plot(curves: pd.DataFrame, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    unit, whole = next(iter(curves.groupby("unit")))
    forecast = forecast_inspections(whole[whole["cycles"] <= whole["cycles"].max() / 2], CRITICAL_MM, curves)
    for name, curve in curves.groupby("unit"):
        if name != unit:
            axes.plot(curve["cycles"], curve["crack_mm"], color="0.85", linewidth=0.6, zorder=0)
    seen, band, truth = (
        table[table["unit"] == unit] for table in (forecast.inspections, forecast.band, curves)
    )
    axes.fill_betweenx(band["crack_mm"], band["cycles_p05"], band["cycles_p95"], alpha=0.4, label="90 % band")
    axes.plot(truth["cycles"], truth["crack_mm"], "k--", linewidth=1, label="what followed")
    axes.plot(seen["cycles"], seen["crack_mm"], ".", color="C1", label="inspections")
    axes.set(xlabel="cycles", ylabel="crack, mm", title=f"Specimen {unit} at half life; history in grey")
    axes.legend()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, help="draw the first specimen's forecast here")
    parser.add_argument(
        "--all", action="store_true", help="also try poorer data, a stated law and no history"
    )
    arguments = parser.parse_args()
    curves = pd.read_csv(Path(os.environ["PHM_DATA"]) / "virkler" / "virkler.csv")
    lives = curves.groupby("unit")["cycles"].max()
    rng = np.random.default_rng(0)

    cases: dict[str, tuple[pd.DataFrame, dict]] = {"the others as history": (curves, {"history": curves})}
    if arguments.all:
        stops = curves["unit"].map(lives * rng.uniform(0.5, 1, lives.size))
        coarse = curves[curves.groupby("unit").cumcount() % 8 == 0]
        coarse = coarse.assign(crack_mm=coarse["crack_mm"] + rng.normal(0, 0.3, len(coarse)))
        cases |= {
            "history cut at 50-100 % of life": (curves, {"history": curves[curves["cycles"] <= stops]}),
            "history of three": (curves, {"history": curves[curves["unit"].isin(lives.index[:3])]}),
            "every 8th reading, noise 0.3 mm": (coarse, {"history": curves}),
            "handbook Walker law, no history": (curves, {"machine": HANDBOOK}),
            "own inspections alone": (curves, {}),
        }
    print("Mean error of remaining life (coverage of the 90 % interval) at a share of life")
    print(" " * 32, *(f"{share:>15.0%}" for share in SHARES), f"{'all':>15}")
    for name, (readings, options) in cases.items():
        units = leave_one_out(readings, lives, **options)
        print(f"{name:32}", *(describe(cut) for _, cut in units.groupby("unit")), describe(units), flush=True)
    errors = pd.DataFrame(mean_errors(curves, unit) for unit in lives.index).mean()
    print(f"{'the mean of the others':32}", *(f"{100 * error:13.1f} %" for error in errors))
    if arguments.plot:
        plot(curves, arguments.plot)


if __name__ == "__main__":
    main()
