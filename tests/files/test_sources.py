"""Workbooks, archives, Parquet and DataFrames give the cells that they store."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import repairlab as rl
from repairlab.files import open_table, tables

FRAME = pd.DataFrame(
    {
        "machine": ["A", "12"],
        "failed": pd.to_datetime(["2024-01-01 08:00", "2024-01-01 09:00"]),
        "restored": pd.to_datetime(["2024-01-01 12:00"] * 2),
    }
)
CSV = FRAME.to_csv(index=False).encode()


def zipped(**files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def xlsx(rows, merge=None, replace=(b"", b"")):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if merge:
        book.active.merge_cells(merge)
    book.save(data := io.BytesIO())
    with zipfile.ZipFile(data) as archive:
        return zipped(**{x: archive.read(x).replace(*replace) for x in archive.namelist()})


def ods():
    cell = '<table:table-cell office:value-type="{}" {}>{}</table:table-cell>'.format

    def text(value):
        return cell("string", "", f"<text:p>{value}</text:p>")

    def date(hour, more=""):
        return cell("date", f'office:date-value="2024-01-01T{hour:02}:00:00" {more}', "")

    rows = [
        "".join(map(text, FRAME)),
        text("A") + date(8) + date(12, 'table:number-rows-spanned="2"'),
        text("12") + date(9) + "<table:covered-table-cell/>",
    ]
    names = ("office", "table", "text")
    spaces = " ".join(f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in names)
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        '<table:table table:name="log">'
        + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
        + "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(mimetype=kind, **{"content.xml": content, "META-INF/manifest.xml": "<manifest/>"})


@pytest.fixture
def save(tmp_path):
    def write(data):
        (tmp_path / "log").write_bytes(data)
        return tmp_path / "log"

    return write


ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]
SOURCES = {
    "gzip": lambda: gzip.compress(CSV),
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped(**{"README.txt": "", "__MACOSX/._a.csv": "", "logs/a.csv": CSV}),
    "a zipped workbook": lambda: zipped(**{"a.xlsx": xlsx(ROWS)}),
    "Parquet": FRAME.to_parquet,
    "Parquet with an index": lambda: FRAME.set_index("machine").to_parquet(),
    "xlsx with a merged end": lambda: xlsx(ROWS, merge="C2:C3"),
    "xls with a merged end": (Path(__file__).parents[1] / "cases" / "merged_end.xls").read_bytes,
    "ods with a merged end": ods,
}


@pytest.mark.parametrize("name", SOURCES)
def test_a_file_is_known_by_its_content(save, name):
    outages = rl.read_log(save(SOURCES[name]())).outages
    pd.testing.assert_frame_equal(outages, FRAME, check_dtype=False)


@pytest.mark.parametrize(
    "types",
    [
        {"machine": "string[pyarrow]", "failed": "timestamp[ns][pyarrow]"},
        {"machine": "category", "failed": "timestamp[s][pyarrow]", "restored": object},
        {"failed": "str", "restored": "datetime64[ms]"},
    ],
)
def test_a_dataframe_may_have_any_types(types):
    pd.testing.assert_frame_equal(
        rl.read_log(FRAME.astype(types)).outages, FRAME, check_dtype=False
    )


def test_arrow_dates_durations_zones_and_nulls():
    frame = FRAME.assign(duration=FRAME["restored"] - FRAME["failed"]).drop(columns="restored")
    frame = frame.assign(failed=frame["failed"].dt.tz_localize("Europe/Madrid"))
    log = rl.read_log(frame.convert_dtypes(dtype_backend="pyarrow"), unit="hours")
    assert (log.start, log.repairs["duration"].tolist()) == (
        pd.Timestamp("2024-01-01 07:00Z"),
        [4, 3],
    )
    days = pd.DataFrame({"failed": ["2024-01-01", "2024-01-05"], "restored": ["2024-01-03", None]})
    log = rl.read_log(days.astype("datetime64[s]").astype("date32[pyarrow]"))
    assert (log.availability, log.counts["still open"]) == (0.5, 1)


def test_a_formula_that_gives_empty_text_is_blank_and_the_others_keep_their_values(save):
    rows = [["failed", "restored"], [1, 777], [5, 888], [9, 10]]
    empty = xlsx(rows, replace=(b't="n"><v>888</v>', b't="str"><f>IF(1,"","")</f><v></v>'))
    with zipfile.ZipFile(io.BytesIO(empty)) as archive:
        parts = {
            x: archive.read(x).replace(b"<v>777", b"<f>A2+1</f><v>2") for x in archive.namelist()
        }
    table = open_table(save(zipped(**parts)), lambda row: "failed" in row)
    assert [table.fields[1][row] for row in range(3)] == ["2", "", "10"]


def test_a_stray_separator_in_one_cell_does_not_choose_the_separator(save):
    text = b"node,event,time\nA,fault_start,1\nnode; old,fault_start,2\nA,fault_end,3\n"
    assert rl.read_log(save(text)).fleet_size == 2


def test_an_error_in_a_cell_is_no_blank(save):
    with pytest.raises(ValueError, match="row 3: restored is '#N/A'"):
        rl.read_log(save(xlsx([["failed", "restored"], [1, 2], [3, "#N/A"]])))


def test_an_archive_of_several_tables_needs_a_choice(save):
    path = save(zipped(**{"a.csv": CSV, "b.csv": "x"}))
    with pytest.raises(ValueError, match=r'(?s)\[.a.csv., .b.csv.\].*sheet="a.csv"'):
        rl.read_log(path)
    assert rl.read_log(path, sheet="a.csv").fleet_size == 2


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, lambda x: zipped(a=x), lambda x: pd.read_csv(io.BytesIO(x)).to_parquet()],
)
def test_the_limit_holds_for_what_is_unpacked(save, monkeypatch, pack):
    monkeypatch.setattr(tables, "MAX_FILE_BYTES", 20_000)
    assert rl.read_log(save(pack(CSV))).fleet_size == 2
    with pytest.raises(ValueError, match=r"unpacked.*past the limit of 20,000"):
        rl.read_log(save(pack(CSV + CSV.partition(b"\n")[2] * 1_000)))


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_laid_out(save):
    with pytest.raises(ValueError, match="spans 17,179,869,184 cells"):
        rl.read_log(save(xlsx(ROWS, replace=(b'r="C3"', b'r="XFD1048576"'))))


def test_an_error_in_an_ods_cell_is_no_blank(save):
    error = (
        b'<table:table-cell table:formula="of:=NA()" office:value-type="string" '
        b'office:string-value=""><text:p>#N/A</text:p></table:table-cell>'
    )
    with zipfile.ZipFile(io.BytesIO(ods())) as archive:
        parts = {x: archive.read(x) for x in archive.namelist()}
    content = parts["content.xml"].replace(b'table:number-rows-spanned="2"', b"")
    parts["content.xml"] = content.replace(b"<table:covered-table-cell/>", error)
    with pytest.raises(ValueError, match="row 3: restored is '#N/A'"):
        rl.read_log(save(zipped(**parts)))


@pytest.mark.parametrize(
    "record",
    [
        "0502 0800 0100 0200 1200 2a01",
        "0600 1800 0100 0200 1200 0200 2a00 0000 ffff 0000 0000 0000 0200 1c2a",
    ],
    ids=["stored", "computed"],
)
def test_an_error_in_an_xls_cell_is_no_blank(save, record):
    """The record of the cell C2 is replaced, and the padding after the sheet takes up the slack."""
    data = SOURCES["xls with a merged end"]()
    at, last = data.index(bytes.fromhex("7e02 0a00 0100 0200")), data.index(bytes(200), 0x800) + 100
    changed = (data[:at] + bytes.fromhex(record) + data[at + 14 : last] + bytes(2))[:last]
    with pytest.raises(ValueError, match="row 2: restored is '#ERROR'"):
        rl.read_log(save(changed + data[last:]))


def xlsb(**sheets):
    """By [MS-XLSB]. A cell is a text, a number, or a record's type and its value."""

    def record(kind, data=b""):
        def groups(x):
            return bytes([x]) if x < 128 else bytes([x & 127 | 128]) + groups(x >> 7)

        return groups(kind) + groups(len(data)) + data

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def cell(left, value):
        if not isinstance(value, tuple):
            value = (6, wide(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
        return record(value[0], struct.pack("<II", left, 0) + value[1])

    parts, book, links = {"[Content_Types].xml": "<Types/>"}, b"", ""
    for i, (title, rows) in enumerate(sheets.items(), 1):
        book += record(156, struct.pack("<II", 0, i) + wide(f"rId{i}") + wide(title))
        links += f'<Relationship Id="rId{i}" Target="worksheets/sheet{i}.bin"/>'
        data = record(129) + record(148, struct.pack("<4I", 0, len(rows), 0, 2)) + record(145)
        for top, row in enumerate(rows):
            data += record(0, struct.pack("<I13x", top)) + b"".join(map(cell, range(9), row))
        parts[f"xl/worksheets/sheet{i}.bin"] = data + record(146) + record(130)
    parts["xl/workbook.bin"] = record(131) + book + record(144) + record(157) + record(132)
    parts["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    return zipped(**parts)


@pytest.mark.parametrize(
    "error",
    [(3, b"\x2a"), (11, bytes.fromhex("2a 0000 02000000 1c2a 00000000"))],
    ids=["stored", "computed"],
)
def test_an_error_in_an_xlsb_cell_is_no_blank(save, error):
    rows = [["machine", "failed", "restored"], ["a long name " * 20, 1, 2]]
    path = save(xlsb(log=[*rows, ["B", 3]], logged=[*rows, ["B", 3, error]]))
    assert rl.read_log(path, sheet="log").counts["still open"] == 1
    with pytest.raises(ValueError, match="row 3: restored is '#ERROR'"):
        rl.read_log(path, sheet="logged")
