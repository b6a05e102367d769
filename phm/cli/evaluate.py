"""`phm evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from phm.cli.output import JsonOption, ReportOption, SchedulerOption, WorkersOption, print_json, print_table
from phm.cli.tracked import RegisterOption, print_figures, print_run, run_keys, spaced


def command(
    model: Annotated[str, typer.Argument(help="A trained model: a folder or an MLflow address.")],
    fleet: Annotated[
        Path, typer.Argument(help="A simulated fleet that the model has not seen, or a table of lives.")
    ],
    machine: Annotated[
        str | None, typer.Option(help="For measured lives: another machine file than the model's.")
    ] = None,
    report: ReportOption = None,
    register: RegisterOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Replay a fleet's lives through a model, and compare what it says with the truth."""
    from phm.learning import evaluate
    from phm.mlops import Tracker, check_model_name, evaluation_record
    from phm.monitor import load_model
    from phm.report import evaluation_page

    check_model_name(register)
    tracker, trained = Tracker(), load_model(model)
    evaluation = evaluate(trained, fleet, machine=machine, workers=workers, scheduler=scheduler)
    page = evaluation_page(evaluation)
    run = tracker.log(evaluation_record(trained, fleet, evaluation, page, register))
    tables = {name: getattr(evaluation, name) for name in ("methods", "confusion", "ranking")}
    if report is not None:
        page.write(report)
    if as_json:
        listed = {name: table.to_dict("index") for name, table in tables.items()}
        print_json({**evaluation.metrics, "intervals": evaluation.intervals, **listed, **run_keys(run)})
        return
    print_figures(evaluation, evaluation.metrics)
    titles = (
        "Beside simpler methods",
        "Units by true fault (rows) and verdict",
        "Indicators for forecasting",
    )
    for title, table in zip(titles, tables.values(), strict=True):
        if len(known := table.dropna(how="all")):
            print(f"\n{title}")
            print_table(spaced([table.index.name, *table.columns]), known.itertuples())
    print()
    print_run(run)
