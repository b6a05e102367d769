"""The report on a fitted machine file."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from phm.fitting import MachineFit
from phm.report.drawing import AMBER, BLUE, WIDE, legend, logarithmic, new_axes
from phm.report.markup import Html, banner, bullets, counted, folded, note, number, percent, table
from phm.report.page import Chapter, Page, Plot

_METHOD = (
    "The depth, over the root's thickness, at which a crack that has been there for so many flights should "
    "raise an alarm. Where the noise is simulated, these sensors were not recorded often enough, and their "
    "noise and path are the machine file's."
)


def fitting_page(fit: MachineFit) -> Page:
    verdict = "resembles" if fit.resembles else "does not resemble"
    misfits = fit.misfits.assign(resembles=fit.misfits["resembles"].map({True: "yes", False: "no"}))
    headings = ("Signal", "Misfit of the level, dB", "Misfit between the lines, dB", "Alike")
    above = [
        banner(f"The model {verdict} the machine.", "good" if fit.resembles else "bad"),
        bullets(fit.notes),
    ]
    plots = [
        Plot(
            f"Spectrum of the {signal}",
            "Mean power density of all recordings.",
            partial(_spectra, fit.spectra, signal),
        )
        for signal in fit.misfits["signal"]
    ]
    chapters = [
        Chapter(
            "Is the model like the machine?", above, plots, [table(headings, misfits.to_numpy().tolist())]
        ),
        Chapter("What could be detected", [note(_METHOD), _detectable(fit.detectable)]),
        Chapter(
            "The values",
            [
                _values(fit.values, "fitted"),
                *(folded(f"Those {origin}", _values(fit.values, origin)) for origin in ("assumed", "given")),
            ],
        ),
    ]
    return Page(f"Calibration of {fit.machine.name}", fit.path.name, chapters)


def _spectra(spectra: pd.DataFrame, signal: str) -> Figure:
    figure, axes = new_axes("frequency, Hz", "power density, unit² / Hz", WIDE)
    own = spectra[spectra["signal"] == signal]
    for name, colour in (("measured", BLUE), ("simulated", AMBER)):
        axes.plot(own["frequency_hz"], own[name], color=colour, linewidth=0.9, label=name)
    logarithmic(axes)
    legend(axes)
    return figure


def _detectable(depths: pd.DataFrame) -> Html:
    def shown(ratio: float, millimetres: float) -> str:
        return "not seen" if pd.isna(ratio) else f"{percent(ratio)}, {number(millimetres)} mm"

    after = [f"After {counted(count, 'flight')}" for count in depths["flights"].unique()]
    rows = [
        [*key, *map(shown, own["depth_ratio"], own["crack_mm"]), own["note"].fillna("").iloc[0]]
        for key, own in depths.groupby(["sensors", "gear", "noise"], sort=False)
    ]
    return table(["Sensors", "Gear", "Noise", *after, "Note"], rows)


def _values(values: pd.DataFrame, origin: str) -> Html:
    own = values[values["origin"] == origin]
    return table(
        ("Key", "Value", "±", "Note"),
        [(row.key, str(row.value), row.sd, row.note) for row in own.itertuples()],
    )
