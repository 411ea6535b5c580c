import bz2
import gzip
import io
import lzma
import struct
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
import xlsxwriter
import xlwt

from selcore import limits
from selcore.errors import SelcoreError
from selcore.reading.reader import read_panel, read_sources

ROWS = [
    ["firm", "year", "x"],
    ["007", 2000, 0.1 + 0.2],
    ["007", 2001, 1.234],
    ["NA", 2000, None],
    ["NA", 2001, 4.0],
]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])
CSV = FRAME.to_csv(index=False).encode()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def with_shared_text(text, rows):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        book.add_worksheet().write_column(0, 0, [text] * rows)
    return buffer.getvalue()


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(path)


def r_vector(kind, values, **attributes):
    """An R vector in XDR serialisation: 13 is integer, 14 double, 16 character and 19 a list."""

    def text(value):
        return struct.pack(">ii", 0x40009, len(value)) + value.encode()

    pack = {13: struct.Struct(">i").pack, 14: struct.Struct(">d").pack, 16: text, 19: bytes}[kind]
    flags = kind | 0x100 * ("class_" in attributes) | 0x200 * bool(attributes)
    body = struct.pack(">ii", flags, len(values)) + b"".join(map(pack, values))
    for name, value in attributes.items():
        body += struct.pack(">ii", 0x402, 1) + text(name.strip("_").replace("_", ".")) + value
    return body + struct.pack(">i", 254) * bool(attributes)


def rds(body):
    return b"X\n" + struct.pack(">iii", 2, 0x40000, 0x20300) + body


WRITERS = {
    "xls": write_xls,
    "stata 114": lambda path: FRAME.to_stata(path, write_index=False, version=114),
    "stata 118": lambda path: FRAME.to_stata(path, write_index=False, version=118),
    "spss": lambda path: pyreadstat.write_sav(FRAME, path),
    "compressed spss": lambda path: pyreadstat.write_sav(FRAME, path, compress=True),
    "rds": lambda path: rdata.write_rds(path, FRAME.astype({"firm": "category"})),
    "rda": lambda path: rdata.write_rda(path, {"k": np.arange(3.0), "d": FRAME.astype({"firm": "category"})}),
    "parquet": lambda path: FRAME.to_parquet(path),
    "parquet with an index": lambda path: FRAME.set_index(["firm", "year"]).to_parquet(path),
    "gzip": lambda path: path.write_bytes(gzip.compress(CSV)),
    "bzip2": lambda path: path.write_bytes(bz2.compress(CSV)),
    "xz": lambda path: path.write_bytes(lzma.compress(CSV)),
    "zip": lambda path: path.write_bytes(
        zipped({"Metadata_Country.csv": "a,b", "__MACOSX/._d.csv": "", "d.csv": CSV})
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_is_told_by_its_content(tmp_path, rows, name):
    path = tmp_path / "panel.bin"
    WRITERS[name](path)
    reading = read_sources([path])
    assert rows(reading) == ROWS
    assert (reading.unit, reading.time, reading.warnings) == (("firm",), "year", ())


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short_is_refused(tmp_path, name):
    path = tmp_path / "panel.bin"
    WRITERS[name](path)
    with pytest.raises(SelcoreError, match="cannot be read"):
        read_panel(path.read_bytes()[: path.stat().st_size // 3])


def test_the_data_sheet_is_found_and_another_can_be_chosen(read):
    legend = [["Variable", "Definition"], ["x", "Output in 2017 dollars"]]
    data = [["Output"], [], *([None, *row] for row in ROWS)]
    content = saved(workbook(Info=[["Version", 10]], Legend=legend, Data=data, Old=ROWS[:3]))
    reading = read(content)
    pd.testing.assert_frame_equal(reading.table, FRAME)
    found = reading.files[0]
    assert (found.sheet, found.sheets, found.header_row) == (("Data",), ("Info", "Legend", "Data", "Old"), 3)
    assert len(read(content, sheet="old").table) == 2
    with pytest.raises(SelcoreError, match="Did you mean 'Data'"):
        read(content, sheet="Dta")


def test_several_sheets_are_joined_under_their_names(read, rows):
    sheets = {
        name: [["firm", 2000, 2001], ["a", at, 1.5], ["b", 2.5, 3.5]]
        for at, name in enumerate(["gdp", "pop"])
    }
    joined = read(saved(workbook(**sheets)), sheet=["gdp", "pop"])
    assert rows(joined)[:2] == [["firm", "year", "gdp", "pop"], ["a", 2000, 0, 1]]


def test_merged_ids_dates_and_text_numbers_in_a_sheet(read, rows):
    days = [date(2001, 1, 2), date(2001, 2, 2)]
    book = workbook(S=[["id", "date", "x"], [1, days[0], 1.234], [None, days[1], "2,5"], [2, days[0], ".."]])
    book["S"].merge_cells("A2:A3")
    stamps = pd.to_datetime(days)
    assert rows(read(saved(book)))[1:] == [[1, stamps[0], 1.234], [1, stamps[1], 2.5], [2, stamps[0], None]]


@pytest.mark.parametrize(
    ("display", "counts", "periods"),
    [
        ("%tq", [163, 164], ("2000Q4", "2001Q1")),
        ("%tm", [491, 492], ("2000-12", "2001-01")),
        ("%th", [81, 82], ("2000.5", "2001")),
        ("%td", [14975, 14976], ("2000-12-31", "2001-01-01")),
        ("%ty", [2000, 2001], ("2000", "2001")),
    ],
)
def test_stata_times_and_labels(tmp_path, display, counts, periods):
    frame = pd.DataFrame({"id": [1, 1, 2, 2], "t": counts * 2, "union": [0, 1, 1, 0]}, dtype=float)
    labels = {"id": {1: "Chad", 2: "Peru"}, "union": {0: "no", 1: "yes"}}
    pyreadstat.write_dta(
        frame, tmp_path / "a.dta", variable_value_labels=labels, variable_format={"t": display}
    )
    reading = read_sources([tmp_path / "a.dta"])
    assert (reading.all_units, reading.all_periods) == (("Chad", "Peru"), periods)
    assert reading.table["union"].tolist() == [0, 1, 1, 0]


def test_spss_dates(tmp_path):
    frame = pd.DataFrame({"id": list("aabb"), "day": [date(2001, 1, 31), date(2001, 2, 28)] * 2, "x": 0.5})
    pyreadstat.write_sav(frame, tmp_path / "a.sav")
    assert read_sources([tmp_path / "a.sav"]).all_periods == ("2001-01-31", "2001-02-28")


@pytest.mark.filterwarnings("error")
def test_a_tibble_with_dates_factors_and_missing_values(read, rows):
    missing = -(2**31)
    columns = {
        "id": r_vector(13, [2, 2, 1], levels=r_vector(16, ["a", "b"]), class_=r_vector(16, ["factor"])),
        "date": r_vector(14, [0, 31, 0], class_=r_vector(16, ["Date"])),
        "n": r_vector(13, [1, missing, 3]),
        "kind": r_vector(13, [1, missing, 1], levels=r_vector(16, ["u"]), class_=r_vector(16, ["factor"])),
        "nested": r_vector(19, [r_vector(14, [1])] * 3),
    }
    tibble = r_vector(
        19,
        list(columns.values()),
        names=r_vector(16, list(columns)),
        row_names=r_vector(13, [missing, -3]),
        class_=r_vector(16, ["tbl_df", "tbl", "data.frame"]),
    )
    reading = read(rds(tibble))
    assert rows(reading)[1:3] == [
        ["b", pd.Timestamp(1970, 1, 1), 1, "u"],
        ["b", pd.Timestamp(1970, 2, 1), None, None],
    ]
    assert "'nested'" in reading.notes[0]
    with pytest.raises(SelcoreError, match="no data frame"):
        read(rds(columns["n"]))


def test_the_panels_in_a_zip_are_joined_and_members_can_be_chosen(read):
    content = zipped(
        {"d/x.csv": CSV, "d/z.csv": CSV.replace(b",x", b",z"), "names.csv": "id,name\n1,a\n2,b\n"}
    )
    reading = read(content)
    assert list(reading.table) == ["firm", "year", "x", "z"]
    assert "names.csv" in reading.warnings[0]
    assert reading.files[0].members == ("d/x.csv", "d/z.csv", "names.csv")
    assert list(read(content, member="z.csv").table) == ["firm", "year", "z"]
    with pytest.raises(SelcoreError, match="no data file"):
        read(zipped({"a.pdf": "", "b.png": ""}))


BLOATED = {
    "plain": lambda: b"0" * 200_000,
    "gzip": lambda: gzip.compress(b"X\n" + bytes(200_000)),
    "gzip twice": lambda: gzip.compress(gzip.compress(bytes(200_000))),
    "xz": lambda: lzma.compress(bytes(200_000)),
    "zip": lambda: zipped({"a.csv": bytes(200_000)}),
    "gzips in a zip": lambda: zipped({f"{name}.gz": gzip.compress(bytes(60_000)) for name in "ab"}),
    "xlsx": lambda: saved(workbook(S=[[f"{row}" + "a" * 30_000] for row in range(9)])),
    "xlsx with one text in many cells": lambda: with_shared_text("a" * 30_000, 9),
    "parquet": lambda: pd.DataFrame({"a": ["a" * 1_000] * 200}).to_parquet(),
}


@pytest.mark.parametrize("name", BLOATED)
def test_what_unpacks_beyond_the_limit_is_refused(read, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100_000)
    with pytest.raises(SelcoreError, match="more than the limit"):
        read(BLOATED[name]())


def test_a_zip_that_understates_its_size_is_refused(read):
    content = zipped({"a.csv": bytes(200_000)}).replace(struct.pack("<I", 200_000), struct.pack("<I", 10))
    with pytest.raises(SelcoreError, match="cannot be read as a zip"):
        read(content)


def test_a_far_cell_in_a_sheet_is_refused(read):
    book = workbook(S=ROWS)
    book["S"]["XFD20000"] = 1
    with pytest.raises(SelcoreError, match="stray cells"):
        read(saved(book))


def test_a_compact_r_sequence_is_not_expanded_beyond_the_limit(read):
    def symbol(name):
        return struct.pack(">iiii", 2, 1, 0x40009, len(name)) + name

    end = struct.pack(">i", 254)
    kind = symbol(b"compact_intseq") + symbol(b"base") + struct.pack(">i", 2) + r_vector(13, [13]) + end
    with pytest.raises(SelcoreError, match="2,000,000,000 rows"):
        read(rds(struct.pack(">i", 238) + kind + r_vector(14, [2e9, 1, 1]) + end))


def test_rows_are_counted_after_reshaping(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 5)
    with pytest.raises(SelcoreError, match="6 rows"):
        read("firm,2000,2001,2002\na,1.5,2,3\nb,4,5,6\n")


@pytest.mark.parametrize("version", [5, 8])
def test_sas_transport_files(read, tmp_path, version):
    frame = pd.DataFrame({"FIRM": list("aabb"), "DATE": [14975.0, 15340.0] * 2, "X": [6.19, None, 1.5, -2.0]})
    pyreadstat.write_xport(
        frame, tmp_path / "a", file_format_version=version, variable_format={"DATE": "DATE9."}
    )
    content = (tmp_path / "a").read_bytes()
    reading = read(content)
    assert (reading.files[0].format, reading.all_periods) == ("SAS", ("2000-12-31", "2001-12-31"))
    assert reading.table["X"].equals(frame["X"])
    twice = read(content + content[240:])
    assert twice.table.equals(reading.table)
    assert "2 data sets" in twice.warnings[0]
