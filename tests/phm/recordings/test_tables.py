import csv

import numpy as np
import pandas as pd
import pytest

from phm.recordings.tables import read_table, write_table
from phm.support.errors import InputError

COLUMNS = {"unit": str, "cycles": float, "crack_mm": float}
EXPECTED = {"unit": ["007", "007", "Zürich 2"], "cycles": [0, 15529, 1200], "crack_mm": [2.54, 5.08, 12.7]}


@pytest.mark.parametrize(
    "text",
    [
        "unit,cycles,crack_mm\n007,0,2.54\n007,15529,5.08\nZürich 2,1200,12.7",
        "Inspections 2024\n\nUnit;Cycles;Crack (mm)\n007;0;2,54\n007;15.529;5,08\n;;\nZürich 2;1.200;12,7\n",
        'unit,cycles,crack mm\n007,0,2.54\n007,"15,529",5.08\nZürich\xa02,"1,200",12.7\n',
        "unit\tcycles\tcrack\n-\t-\tin\n007\t0\t0.1\n007\t15 529\t0.2\nZürich 2\t1 200\t0.5\n",
        "crack_um,remark,cycles,unit\n2540,,0,007\n5080,rust,15529,007\n12700,,1200,Zu\u0308rich 2\n",
        "unit,cycles,crack_mm\n007,0,2.54 mm\n007,１５５２９,5.08mm\nZürich 2,1200,12.7 mm\nTotal,16729,\n",
        "Panel,Width,Depth\nA,152,2.5\n\n"
        "unit,cycles,crack_mm\n007,0,2.54\n007,15529,5.08\nZürich 2,1200,12.7\n",
        'unit cycles crack_mm\n007 0 2.54\n007 15529 5.08\n"Zürich 2" 1200 12.7\n',
    ],
)
def test_saved_forms_give_the_same_table(tmp_path, text):
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    table = read_table(tmp_path / "table.csv", COLUMNS, {"failed": bool})
    pd.testing.assert_frame_equal(table, pd.DataFrame(EXPECTED), check_dtype=False)


def test_one_row_and_optional_columns(tmp_path):
    (tmp_path / "table.csv").write_text("unit,cycles,crack_mm,failed,sd_mm\nA,10,1,Yes,\n")
    table = read_table(tmp_path / "table.csv", COLUMNS, {"failed": bool, "sd_mm": float})
    assert table.iloc[0, :4].tolist() == ["A", 10, 1, True]
    assert np.isnan(table["sd_mm"][0])


@pytest.mark.parametrize("unit", ["#1", "Max", "NA", "1"])
def test_labels_that_look_like_something_else_are_kept(tmp_path, unit):
    (tmp_path / "table.csv").write_text(f"unit,cycles,crack_mm\n{unit},0,9\n{unit},100,9.5\n")
    assert read_table(tmp_path / "table.csv", COLUMNS)["unit"].tolist() == [unit, unit]


def test_numbered_units_in_a_frame_become_text():
    frame = pd.DataFrame({"Unit": [1.0, 2.0], "cycles": [5, 6], "crack_mm": ["1,5", 2.25]}).set_index("Unit")
    assert read_table(frame, COLUMNS).to_numpy().tolist() == [["1", 5, 1.5], ["2", 6, 2.25]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,cylces,crack_mm\nA,1,2\n", "no column 'cycles'. Did you mean 'cylces'"),
        ("unit,cycles,crack_mm\nA,1,\nA,2,3\n", "line 2: an empty cell gives no value"),
        ("unit,cycles,crack_mm\nA,,\nA,2,3\n", "line 2: an empty cell gives no value"),
        ("unit,cycles,crack_mm\nA,1,2\nA,x,y\nA,2,3\nA,3,4\n", "line 3: 'x' is not a number"),
        ("unit,cycles,crack_mm\nA,1,2\nA,2,<3\nA,3,4\n", "line 3: '<3' is not a number"),
        ("unit,cycles,crack_mm\nA,1,2\nA,2,inf\n", "line 3: 'inf' is not a finite"),
        ("unit,cycles,crack_mm\nA,1,2\nA,2,3,5\nA,3,4\n", "line 3: 4 cells"),
        ("unit,cycles,crack_mm\nA,1,2,5\nA,2,3,5\nA,3,4,5\n", "4 cells"),
        ("unit,cycles,crack (kN)\nA,1,2\n", "cannot be crack_mm"),
        ("unit;cycles;crack_mm\nA;1,200;2\nA;2,400;3\n", "line 2: '1,200' is ambiguous"),
    ],
)
def test_bad_tables_name_the_cause(tmp_path, text, message):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "table.csv", COLUMNS)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".parquet", ".xlsx"])
def test_written_tables_read_back(tmp_path, suffix):
    if suffix == ".xlsx":
        pytest.importorskip("openpyxl")
    write_table(pd.DataFrame(EXPECTED), tmp_path / f"table{suffix}")
    assert read_table(tmp_path / f"table{suffix}", COLUMNS).to_dict("list") == EXPECTED
    assert len(list(tmp_path.iterdir())) == 1


RISKY = pd.DataFrame({"=name": ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "a;=1", "b\x07"], "value": -1.5})


def test_text_in_csv_cannot_become_a_formula(tmp_path):
    write_table(RISKY, tmp_path / "table.csv")
    text = (tmp_path / "table.csv").read_text()
    rows = list(csv.reader(text.splitlines()))
    assert not any(row[0].lstrip().startswith(tuple("=+-@")) for row in rows)
    assert '"a;=1"' in text
    assert {row[1] for row in rows[1:]} == {"-1.5"}


def test_text_in_xlsx_cannot_become_a_formula(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    write_table(RISKY, tmp_path / "table.xlsx")
    names, values = openpyxl.load_workbook(tmp_path / "table.xlsx").active.columns
    assert {cell.data_type for cell in names} == {"s"}
    assert (names[1].value, values[1].value) == ("=1+1", -1.5)


def test_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.csv"):
        write_table(RISKY, tmp_path / "table.doc")


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("Specimen,N (cycles),a (mm)", 1),
        ("Serial no.,Number of cycles,Crack length [mm]", 1),
        ("unit,cycles (x1000),crack_mm", 1e3),
        ("unit,N (10^3 cycles),crack_mm", 1e3),
        ("unit,Cycles ×10⁶,crack_mm", 1e6),
        ("unit,cycles (thousands),crack_mm", 1e3),
        ("unit,N (kcycles),crack_mm", 1e3),
    ],
)
def test_the_fields_usual_headings_and_their_factors(tmp_path, header, factor):
    (tmp_path / "t.csv").write_text(f"{header}\nA,1.5,2\nA,4,3\n", encoding="utf-8")
    table = read_table(tmp_path / "t.csv", {"unit": str, "cycles": float, "crack_mm": float})
    assert table.to_dict("list") == {
        "unit": ["A", "A"],
        "cycles": [1.5 * factor, 4 * factor],
        "crack_mm": [2, 3],
    }


def test_an_unbounded_life_is_not_an_empty_cell_in_a_sheet(tmp_path):
    pytest.importorskip("openpyxl")
    write_table(pd.DataFrame({"file": ["a", "b"], "rul": [float("inf"), float("nan")]}), tmp_path / "t.xlsx")
    assert pd.read_excel(tmp_path / "t.xlsx").rul.fillna(-1).tolist() == [float("inf"), -1]
