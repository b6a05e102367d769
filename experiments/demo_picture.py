"""Draw docs/img/demo.png from the folder that `phm demo` wrote: python experiments/demo_picture.py [DIR]

It shows the test unit whose forecast is the middle one by RUL error, not the best.
"""

import sys
from functools import partial
from pathlib import Path

import phm
from phm._report.evaluation import life_figure
from phm._report.page import Plot

PICTURE = Path(__file__).parents[1] / "docs" / "img" / "demo.png"


def main(folder: Path) -> None:
    evaluation = phm.evaluate(folder / "model", folder / "test")
    ranked = evaluation.units.dropna(subset="rul_error").sort_values("rul_error")
    unit = ranked.iloc[len(ranked) // 2]
    flights = evaluation.flights[evaluation.flights["unit"] == unit["unit"]]
    Plot("", "", partial(life_figure, flights)).save(PICTURE, dpi=100)
    print(f"{PICTURE.name}: unit {unit['unit']}, RUL error {unit['rul_error']:.0%}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "demo"))
