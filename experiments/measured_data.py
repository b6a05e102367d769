"""Scoring on measured data: the figures of docs/validation-measured.md.

Set PHM_DATA to the folder that holds them. Name studies to run only those.
"""

import os
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import signal

from phm import evaluate, features, load_machine, score, train

PICTURE = Path(__file__).parents[1] / "docs" / "img" / "measured-bearing.png"


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.3g}'.format)}")


def short_names(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_index(table["file"].map(lambda name: Path(name).stem)).drop(columns="file")


def over_rms_limit(levels: pd.Series, healthy: pd.Series) -> pd.Series:
    """The plainest rival: three standard deviations over the healthy mean, and at least a quarter over it."""
    return levels > max(healthy.mean() + 3 * healthy.std(), 1.25 * healthy.mean())


def gearbox(folder: Path) -> None:
    files, machine = sorted(folder.glob("*.zip")), load_machine(folder / "machine.toml")
    measured = short_names(features(files, machine))
    with tempfile.TemporaryDirectory() as state:
        for left_out in ("40hz", "30hz", "50hz"):
            baseline = [
                path for path in files if path.name.startswith("helical 1") and left_out not in path.name
            ]
            unseen = [path for path in files if left_out in path.name or left_out == "40hz"]
            table = short_names(score(unseen, machine, baseline=baseline, state=Path(state, left_out)))
            levels = measured["vibration2_rms"]
            table["rms_alarm"] = over_rms_limit(levels, levels[[path.stem for path in baseline]])
            shown = table[table["status"] != "baseline"][["status", "score", "component", "rms_alarm"]]
            show(f"phm2009, healthy {left_out} left out of the baseline", shown)


def speed(data: Path) -> None:
    document = load_machine(data / "phm2009" / "machine.toml").model_dump(exclude_unset=True)
    errors = []
    for nominal in (30, 40, 50):
        files = sorted((data / "phm2009").glob(f"*_{nominal}hz_*_1.zip"))
        stated = {
            "channels": {"vibration": [1, 2]},
            "recording": document["recording"] | {"speed_rpm": 60 * nominal},
        }
        true, found = (features(files, each) for each in (document, document | stated))
        errors.append(
            pd.DataFrame({"found": found["speed_hz"], "stated": nominal}).div(true["speed_hz"], axis=0) - 1
        )
    show("phm2009 without its tacho: error in %", (100 * pd.concat(errors)).abs().agg(["count", "max"]))
    found = features(data / "chongqing", data / "chongqing" / "machine.toml").iloc[0]
    print(f"chongqing: {found['speed_hz']:.3f} ± {found['speed_sd_hz']:.3f} Hz, for 39.915")


def broken_tooth(folder: Path) -> None:
    files, machine = sorted(folder.glob("*.gz")), folder / "machine.toml"
    baseline = [
        path
        for path in files
        if path.name.startswith(("healthy-load-00", "healthy-load-40", "healthy-load-90"))
    ]
    table = score(files, machine, baseline=baseline).set_index("file")[["status", "score"]]
    levels = features(files, machine).set_index("file").filter(regex=r"^vibration\d?_rms")
    healthy = list(map(str, baseline))
    table["rms_alarm"] = levels.apply(lambda each: over_rms_limit(each, each[healthy])).any(axis=1)
    spectra = {
        str(path): np.log(signal.welch(pd.read_csv(path).to_numpy().T, nperseg=1024)[1]) for path in files
    }
    table["log_spectral_distance"] = [
        min(np.std(spectra[name] - spectra[each]) for each in healthy) for name in table.index
    ]
    show("spectraquest", short_names(table.reset_index()))


def lives(folder: Path) -> None:
    machine, rows = folder / "machine.toml", {}
    model = train(folder / "lives.csv", machine=machine, workers=1)
    evaluation, first = evaluate(model, folder / "lives.csv", workers=1), model.baseline_flights
    show(f"pronostia, each bearing left out, baseline of {first}", evaluation.methods)
    print(evaluation.metrics, evaluation.intervals, evaluation.units.to_string(), sep="\n")
    for bearing in sorted(folder.glob("bearing*")):
        levels = features(bearing, machine)[["vibration_rms", "vibration2_rms"]]
        limit = ("vibration_rms", 0.99 * levels["vibration_rms"].iloc[-1])
        table = score(bearing, machine, baseline_first=first, limit=limit)[first:-1]
        rival = levels.apply(lambda each: over_rms_limit(each, each[:first])).any(axis=1)[first:-1]
        early, left = table.index < 0.4 * len(levels), len(levels) - 1 - table.index
        alarms, trended = table["status"] == "alarm", table["rul_p05"].notna()
        rows[bearing.name] = {
            "records": len(table), "unscored": (table["status"] == "unscored").sum(), "early": early.sum(),
            "early alarms": alarms[early].sum(), "by rms": rival[early].sum(),
            "alarm at the end": alarms.iloc[-1],
            "trends": trended.sum(), "bound exceeded": (table["rul_p05"] > left).sum(),
            "trends in alarm": (trended & alarms).sum(),
            "of those exceeded": ((table["rul_p05"] > left) & alarms).sum(),
        }  # fmt: skip
    table = pd.DataFrame.from_dict(rows, orient="index")
    show("pronostia without a model", pd.concat([table, table.sum().to_frame("all").T]))


def run_to_failure(folder: Path) -> None:
    table = score(folder, folder / "machine.toml", baseline_first=60)
    alarms = table[table["status"] == "alarm"]
    after = table[table["time"] >= alarms["time"].min()]
    early = table[(table["time"] < "2004-02-15 22:00") & (table["status"] != "baseline")]
    print(f"\nims: first alarm {alarms['time'].min()}, last record {table['time'].max()}")
    print(f"{len(early)} records before 2004-02-15 22:00, highest score {early['score'].max():.2f}")
    print(f"{len(alarms)} alarms in the {len(after)} records from the first on:")
    print(alarms["component"].value_counts().to_string())

    figure, axes = plt.subplots(figsize=(7, 2.8), layout="constrained")
    for status, colour in (("healthy", "tab:blue"), ("alarm", "tab:red")):
        rows = table[table["status"] == status]
        axes.plot(rows["time"], rows["score"], ".", color=colour, label=status)
    axes.axhline(1.0, color="black", linewidth=0.8)
    axes.set(ylabel="score (1 is the limit)", title="IMS test 2, bearing 1")
    axes.legend()
    figure.autofmt_xdate()
    figure.savefig(PICTURE, dpi=90)

    levels = features(folder, folder / "machine.toml").set_index("time")["vibration_rms"]
    rival, level = over_rms_limit(levels, levels[:60]), levels.iloc[-1]
    print(
        f"an RMS limit first alarms at {rival.idxmax()}, and in {rival[rival.idxmax() :].mean():.0%} from "
        "then on"
    )
    trend = score(folder, folder / "machine.toml", baseline_first=60, limit=("vibration_rms", 0.99 * level))
    trend["true_hours"] = (trend["time"].max() - trend["time"]).dt.total_seconds() / 3600
    trend = trend[(trend["time"] >= alarms["time"].min()) & (trend["true_hours"] > 0)]
    bounded = trend["rul_p50"] < float("inf")
    error = (trend["rul_p50"] / trend["true_hours"] - 1).abs()[bounded].median()
    held = trend["true_hours"].between(trend["rul_p05"], trend["rul_p95"]).mean()
    print(f"trend RUL to the last record's RMS, {len(trend)} records after the first alarm:")
    print(f"5 % bound exceeded {(trend['true_hours'] < trend['rul_p05']).mean():.0%}")
    print(f"interval holds the truth {held:.0%}, median bounded {bounded.mean():.0%}, its error {error:.0%}")


def seeded_bearings(folder: Path) -> None:
    table = short_names(features(folder, folder / "machine.toml"))
    parts = [f"bearing1_{part}" for part in ("outer_race", "inner_race", "element", "cage")]
    show("cwru", table[["bearing_fault", *parts]])


def winding(folder: Path) -> None:
    machine = folder / "machine.toml"
    verdicts = short_names(score(folder, machine, baseline=sorted(folder.glob("SC_HLT*"))))
    unbalance = short_names(features(folder, machine))["current_unbalance"]
    show("three-phase", verdicts[["status", "score", "component"]].join(unbalance))


def actuator(folder: Path) -> None:
    nominal, jam, dead = (sorted(folder.glob(f"*{label}*")) for label in ("Nominal", "Jam", "Position"))
    x_machine, y_machine = folder / "actuator-x.toml", folder / "actuator-y.toml"
    with tempfile.TemporaryDirectory() as state:
        on_y = score([*nominal[1::2], *dead], y_machine, baseline=nominal[::2], state=state)
        verdicts = short_names(pd.concat([on_y, score(jam, x_machine, state=state)]))
    levels = short_names(pd.concat([features([*nominal, *dead], y_machine), features(jam, x_machine)]))
    table = verdicts[["status", "score", "component"]].join(
        levels[["load", "current_rms", "current_friction"]]
    )
    show("flea, every other nominal run as baseline", table)
    print(*verdicts["reason"].loc[[path.stem for path in dead]], sep="\n")


def main() -> None:
    if not os.environ.get("PHM_DATA"):
        sys.exit("Set PHM_DATA to the folder of measured data.")
    data = Path(os.environ["PHM_DATA"])
    studies = {
        "pronostia": lives, "spectraquest": broken_tooth, "phm2009": gearbox, "speed": lambda _: speed(data),
        "ims": run_to_failure, "cwru": seeded_bearings, "three-phase": winding, "flea": actuator,
    }  # fmt: skip
    for name in sys.argv[1:] or studies:
        studies[name](data / name)


if __name__ == "__main__":
    main()
