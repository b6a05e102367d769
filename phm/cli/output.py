"""Options and printing that all commands share. Results go to stdout, all else to stderr."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from phm.support import InputError, printable, valid_text

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
ReportOption = Annotated[Path | None, typer.Option(help="Write a self-contained HTML report here.")]
WorkersOption = Annotated[int | None, typer.Option(min=1, help="Local processes; all cores by default.")]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
TableOption = Annotated[Path | None, typer.Option(help="Write the table here (.csv, .tsv, .parquet, .xlsx).")]
PlotOption = Annotated[Path | None, typer.Option(help="Write a picture here (.png, .svg or .pdf).")]
MACHINE_HELP = "A machine file (TOML) or a preset name."


def plain(value: Any) -> Any:
    """Convert to JSON types. A table becomes its rows, and an unknown or unbounded number None."""
    if hasattr(value, "columns"):
        return plain(value.astype(object).where(value.notna(), None).to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else valid_text(str(value))


def save_plot(draw: Callable[[], Any], path: Path) -> None:
    from phm.report import Plot

    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: cannot tell which picture to write. End it in .png, .svg or .pdf.")
    Plot("", "", draw).save(path.expanduser())


def print_json(document: Mapping[Any, Any]) -> None:
    print(json.dumps(plain(document), indent=1))


def cell(value: Any) -> str:
    value = plain(value)
    if value is None:
        return "-"
    if isinstance(value, dict) and "p50" in value:
        if value["p05"] == value["p95"]:  # a rated life has no interval
            return cell(value["p50"])
        return f"{cell(value['p50'])} ({cell(value['p05'])} to {cell(value['p95'])})"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"
    return printable(str(value))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]], title: str | None = None) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(
        title=Text(printable(title)) if title else None, title_justify="left", box=None, header_style="bold"
    )
    for column in columns:
        table.add_column(Text(printable(column)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell(value)) for value in row))  # Text: users' brackets are not markup
    console = Console()
    (console if console.is_terminal else Console(width=200)).print(table)


def print_records(names: Sequence[str], rows: Sequence[Mapping[Any, Any]], title: str | None = None) -> None:
    """Those of `names` that any row has a value for. A file is shown without its folder."""
    columns = [name for name in names if any(row.get(name) is not None for row in rows)]
    cells = ([Path(row[name]).name if name == "file" else row[name] for name in columns] for row in rows)
    print_table(columns, cells, title)
