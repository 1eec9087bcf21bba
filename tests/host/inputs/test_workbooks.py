"""Spreadsheet cells that show an error, and workbooks that cannot be read."""

import struct
from pathlib import Path
from unittest.mock import Mock

import openpyxl
import pytest
from geofiles import write_ods, write_zip
from support import ROOT
from tvwscast import InputError, ReadOptions, read_regions

pytestmark = pytest.mark.usefixtures("here")
HEADER = ["channel", "lat", "lon", "radius_km", "adjacent_km"]
ROW = [30, 10, 20, 5, 2]


def write_xlsx(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save("in.xlsx")
    return "in.xlsx"


@pytest.mark.parametrize(
    "row", [[30, 10, 20, 5, "#N/A"], ["#REF!"] * 5, ["#N/A"] * 5, ["#DIV/0!", "#VALUE!"]]
)
def test_an_error_is_neither_a_blank_nor_a_comment(row):
    Path("in.csv").write_text("\n".join(",".join(map(str, r)) for r in (HEADER, ROW, row)))
    for path in (write_xlsx(HEADER, ROW, row), "in.csv"):
        with pytest.raises(InputError, match=r"(row|line) 3: .*'#"):
            read_regions(path)


def formula(attributes, text=None):
    start = f'<table:table-cell table:formula="of:=[.F2]" {attributes}'
    return f"{start}/>" if text is None else f"{start}><text:p>{text}</text:p></table:table-cell>"


@pytest.mark.parametrize(
    "cell",
    [
        formula(
            'office:value-type="string" office:string-value="" calcext:value-type="error"', "#N/A"
        ),
        formula('office:value-type="float" office:value="0"', "Err:502"),
        formula('office:value-type="float" office:value="0"', "#WERT!"),
        formula(""),
    ],
    ids=["marked", "as-zero", "in-german", "never-calculated"],
)
def test_an_error_in_an_ods_file(cell):
    with pytest.raises(InputError, match=r"in\.ods: a cell .*error"):
        read_regions(write_ods("in.ods", {"A": [HEADER, [*ROW[:4], cell]]}))


def test_a_formula_in_an_ods_file_gives_its_result():
    two = 'office:value-type="float" office:value="2"'
    rows = [[*ROW[:4], cell] for cell in (formula(two, "2"), formula(two), formula("", ""))]
    found = read_regions(write_ods("in.ods", {"A": [HEADER, *rows]}))
    assert [region.geometry.radius_m for region in found] == [5000, 2000, 5000, 2000, 5000]


@pytest.mark.parametrize(
    "record",
    [
        struct.pack("<5H2B", 0x205, 8, 1, 6, 15, 0x2A, 1),
        struct.pack("<5H", 6, 22, 1, 6, 15) + b"\2\0\x2a\0\0\0\xff\xff" + bytes(8),
    ],
    ids=["constant", "formula"],
)
def test_an_error_in_an_xls_file(record):
    """The booking's end, in row 2 and column G, becomes #N/A."""
    data = (ROOT / "tests/cases/bookings.xls").read_bytes()
    at = data.rindex(b"\x0a\0\0\0", 0, 4096)  # The sheet's last record, before its padding.
    Path("in.xls").write_bytes(
        data[:at] + record + data[at : at + 4] + data[at + 4 + len(record) :]
    )
    with pytest.raises(InputError, match=r"in\.xls: a cell .*error"):
        read_regions("in.xls", ReadOptions(timezone="UTC"))


def test_a_workbook_with_no_table_or_no_workbook():
    with pytest.raises(InputError, match=r"in\.xlsx: .*header"):
        read_regions(write_xlsx(["Nothing here"]))
    with pytest.raises(InputError, match=r"in\.xlsx: not a readable workbook"):
        read_regions(write_zip("in.xlsx", {"xl/workbook.xml": ""}))


def test_too_many_rows_are_refused_before_the_workbook_is_loaded(monkeypatch):
    monkeypatch.setattr("tvwscast.inputs.formats.workbooks.MAX_REGIONS", 2)
    assert read_regions(write_xlsx(HEADER, ROW, ROW))
    with pytest.raises(InputError, match="more than the limit"):
        read_regions(write_xlsx(HEADER, ROW, ROW, ROW))


def test_an_interruption_is_not_blamed_on_the_workbook(monkeypatch):
    book = Mock(**{"from_filelike.side_effect": KeyboardInterrupt})
    monkeypatch.setattr("python_calamine.CalamineWorkbook", book)
    with pytest.raises(KeyboardInterrupt):
        read_regions(ROOT / "tests/cases/bookings.xls")
