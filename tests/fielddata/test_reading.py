"""Files as people save them read like clean ones, or are refused by line and value."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import repairlab as rl
from repairlab._support.limits import MAX_FILE_BYTES, MAX_FILE_ROWS
from repairlab.files import tables

HEADER = ("machine", "failed", "restored")
CLEAN = pd.DataFrame(
    {
        "machine": ["Cañón 1", "pump B", "Cañón 1", "pump B"],
        "failed": ["2024-01-13 00:30", "2024-02-03 12:05", "2024-03-21 23:10", "2024-08-02 10:00"],
        "restored": ["2024-01-14 15:45", "2024-02-05 09:00", "2024-03-22 01:00", None],
    }
).astype({"failed": "datetime64[us]", "restored": "datetime64[us]"})


def text_of(style="%Y-%m-%d %H:%M", sep=",", header=HEADER):
    return CLEAN.to_csv(index=False, date_format=style, sep=sep, header=header, lineterminator="\n")


TEXT = text_of()


@pytest.fixture
def save(tmp_path):
    def write(content, name="log.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            page = book.create_sheet(title)
            for row in rows:
                page.append([None if pd.isna(cell) else cell for cell in row])
        book.save(tmp_path / "log.xlsx")
        return tmp_path / "log.xlsx"

    return write


def assert_clean(log):
    pd.testing.assert_frame_equal(log.outages, CLEAN, check_dtype=False)
    assert log.repairs["duration"].tolist() == pytest.approx([39.25 / 24, 2695 / 1440, 11 / 144, 0])


SAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    **{
        code: TEXT.encode(code) for code in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "one stray byte": TEXT.encode().replace("ñ".encode(), b"\xf1", 1),
    "separate accents": TEXT.replace("ñ", "n\u0303", 1),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    **{f"separator {sep!r}": text_of(sep=sep) for sep in ";\t|"},
    "sep line": "sep=;\n" + text_of(sep=";"),
    "titles": 'Outages, plant 2\n\nExported:,2024-09-01\n# "draft"\n' + TEXT,
    "a title with dates": "Start,2024-01-01,End,2024-12-31\n" + TEXT,
    "blank rows": TEXT.replace("\n", "\n\n ,,\n"),
    "spaces": TEXT.replace(",", " , ").replace("pump B", "pump\xa0 B\0", 1),
    "trailing separator": TEXT.replace("\n", ",\n"),
    "code fence": f"```csv\n{TEXT}```\n",
    "units row": TEXT.replace("\n", "\n,(date),-\n", 1),
    "total row": TEXT + "Total,4,3\n",
    "two files joined": TEXT + "# second export\n" + TEXT,
    "letter case": TEXT + TEXT.split("\n")[1].upper(),
    "reversed": CLEAN.iloc[::-1, ::-1].to_csv(index=False),
    "open marker": TEXT.replace("10:00,", "10:00,-"),
    "12-hour clock": text_of("%m/%d/%Y %I:%M %p"),
    "Spanish clock": text_of("%d/%m/%Y %I:%M\u202f%p")
    .replace("AM", "a. m.")
    .replace("PM", "p. m."),
    "Spanish months": text_of("%d de %b de %Y %H:%M")
    .replace("Jan", "enero")
    .replace("Aug", "ago."),
    **{
        style: text_of(style)
        for style in (
            "%Y-%m-%dT%H:%M:%S.%f",
            "%Y/%m/%d %H:%M",
            "%Y%m%d%H%M",
            "%d.%m.%Y %H:%M",
            "%d/%m/%y %H:%M",
            "%d-%b-%y %H:%M",
            "%A, %B %d, %Y %I:%M:%S %p",
        )
    },
    **{
        header[1]: text_of(header=header)
        for header in (
            ("Máquina", "Fecha de falla", "FECHA DE REPARACIÓN [dd/mm]"),
            ("Asset ID", "Start (local time)", "End"),
            ("node_id", "downAt", "upAt"),
            ("machine", "Failed\n(date)", "Restored\n(date)"),
        )
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(save, name):
    assert_clean(rl.read_log(save(SAVED[name])))


def test_a_dataframe_reads_the_same_and_is_left_alone():
    frame = CLEAN.copy()
    assert_clean(rl.read_log(frame))
    pd.testing.assert_frame_equal(frame, CLEAN)


def test_a_workbook_with_notes_titles_and_an_offset_table(workbook):
    rows = [["Outages"], [], *([None, *row] for row in [HEADER, *CLEAN.values])]
    assert_clean(rl.read_log(workbook(notes=[["Read me", "first"]], data=rows)))


def test_two_sheets_of_outages_need_a_choice(workbook):
    path = workbook(old=[HEADER, ["a", 1, 2]], new=[HEADER, *CLEAN.values])
    with pytest.raises(ValueError, match=r"\['old', 'new'\].*sheet="):
        rl.read_log(path)
    assert_clean(rl.read_log(path, sheet="new"))


def test_an_uncomputed_formula_is_not_taken_for_an_open_outage(workbook):
    with pytest.raises(ValueError, match=r"row 3: restored is '=B3\+1'"):
        rl.read_log(workbook(data=[HEADER, ["a", 1, 2], ["b", 3, "=B3+1"]]))


def test_a_workbook_with_dates_and_times_apart(workbook):
    day, header = datetime.date(2024, 5, 1), ["Fecha falla", "Hora falla", "Fecha fin", "Hora fin"]
    path = workbook(data=[header, [day, datetime.time(8), day, datetime.time(9, 30)]])
    assert rl.read_log(path, unit="horas").repairs["duration"].tolist() == [1.5]


def test_stored_numbers_are_untouched_by_the_decimal_mark_of_text(workbook):
    log = rl.read_log(workbook(data=[HEADER, ["a", 3.125, "12,5"]]))
    assert log.repairs["duration"].tolist() == [9.375]


def test_dates_of_eight_digits_are_not_taken_for_numbers(workbook):
    assert rl.read_log(workbook(data=[HEADER, ["a", 20240131, 20240201]])).window == 1


def test_total_as_a_kind_of_outage_is_data(save):
    assert len(rl.read_log(save("kind,failed,restored\nTotal,1,2\nTotal,3,4")).outages) == 2


def test_utc_offsets_are_honoured_across_a_change_of_clocks(save):
    path = save("failed,restored\n2024-03-10 01:30-05:00,2024-03-10T03:30:00-0400\n")
    log = rl.read_log(path, unit="hours", start="2024-03-10", end="2024-03-10 12:00+02:00")
    assert log.outages["failed"][0] == pd.Timestamp("2024-03-10 06:30Z")
    assert (log.window, log.availability) == (10, 0.9)
    assert rl.read_log(log.outages, unit="hours").repairs["duration"].tolist() == [1]


def test_day_or_month_first_is_asked_for_and_never_guessed(save):
    text = "failed,restored,kind\n01/02/2024,03/02/2024,stop\n"
    with pytest.raises(ValueError, match=r"line 2: '01/02/2024'.*dayfirst="):
        rl.read_log(save(text))
    assert rl.read_log(save(text), dayfirst=True).window == 2
    assert rl.read_log(save(text), dayfirst=False).window == 60
    settled = save(text + "13/02/2024,,note\n")  # even by a row that is left out
    assert rl.read_log(settled, where={"Kind": " STOP"}, end="05/02/2024").window == 4
    with pytest.raises(ValueError, match=r"line 3.*month first"):
        rl.read_log(settled, dayfirst=False)


@pytest.mark.parametrize(
    "row",
    ["1.234,5;1.240", "1 234,5;1\xa0240", "1,234.5;1,240", "1.2345E+03;１２４０", "1'234.5;1240"],
)
def test_one_decimal_mark_holds_for_the_file(save, row):
    assert rl.read_log(save(f"failed;restored\n{row}")).outages.values[0, 1:].tolist() == [
        1234.5,
        1240,
    ]


def test_a_mark_that_could_be_either_is_asked_for(save):
    path = save("failed;restored\n1.250;2.500\n")
    with pytest.raises(ValueError, match=r"line 2: '1.250'.*decimal="):
        rl.read_log(path)
    assert [rl.read_log(path, decimal=mark).end for mark in ".,"] == [2.5, 2500]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,1,2\n\nb,7,5", r"line 5: restored is '5', but failed is '7'"),
        ('"a\nb",1,2\nb,soon,5\nc,,6', r"line 5: failed is 'soon'.*1 more: line 6"),
        ("a,1,#N/A", r"line 3: restored is '#N/A'"),
        ("a,1,inf", r"line 3: restored is 'inf'"),
        ("a,2023-02-01,2023-02-29", r"line 3: restored is '2023-02-29', which is no date"),
        ("a,2023-02-01,9999-12-31", r"line 3: restored is '9999-12-31'"),
        ("a,2023-02-01 13:00 AM,2023-03-01", r"line 3: failed is '2023-02-01 13:00 AM'"),
        ("a,2023-02-01 10:00 EST,2023-03-01", r"line 3: failed is '2023-02-01 10:00 EST'"),
        ("a,2023-02-01 10:00,2023-02-01 09:00", r"line 3: restored is '2023-02-01 09:00'"),
        ("a,2023-02-01,2023-02-03\nb,2023-02-01,45000", r"line 4: restored is '45000'"),
        ("a,13/01/2024,\nb,01/14/2024,", r"line 3.*day first, but.*line 4.*month first"),
        ("a,24-01-13,24-01-28", r"line 3: '24-01-13' may have its year first"),
        ("a,2024-01-01 10:00Z,2024-01-02 10:00", r"has a UTC offset, but.*has none"),
        ("a,1,2\n,3,4", r"line 4: the machine is blank"),
        ("a,1,2\nb,1,5,2,5", r"line 4: \['2', '5'\] lies beyond"),
        ('a,1,2\n"b,3,4\nc,5,6', r"line 4: .*quotation mark"),
        ("", "no rows below its header"),
    ],
)
def test_a_bad_row_is_reported_by_line_and_value(save, rows, message):
    with pytest.raises(ValueError, match=message):
        rl.read_log(save(f"Title\nmachine,failed,restored\n{rows}\n"))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Report\nwho;from;back\na;1;2", {}, r"'who', 'from', 'back'; pass restored="),
        (TEXT, {"machine": "asset"}, r"no column 'asset' for machine=.*'machine', 'failed'"),
        ("failed,failed,restored\n1,2,3", {}, "failed= could be any of"),
        ("who,failed,restored\na,1,2", {"fleet_size": 5}, r"pass machine= with any of 'who'"),
        (TEXT, {"fleet_size": 1}, "fewer than the 2 machines"),
        (TEXT, {"working": 3}, "working=3 exceeds"),
        (TEXT, {"unit": "cycles"}, "unit='cycles' has no known length"),
        (TEXT, {"start": 0}, "start=0 is no date"),
        (TEXT, {"start": "2025-01-01"}, "a later end="),
        (TEXT, {"start": "2020-01-01", "end": "2021-01-01"}, "No outage"),
        (TEXT, {"where": {"machine": "x"}}, r"keeps no row.*'pump B'"),
        (TEXT, {"encoding": "ascii"}, "cannot be read as 'ascii'"),
        ("failed (h),restored (h)\n1,2", {"unit": "days"}, "is in hours, not in days"),
        ("failed,restored\n45304.25,45305", {"unit": "hours"}, "look like spreadsheet dates"),
        ("failed,restored\n1700000000,1700003600", {"unit": "days"}, "look like Unix times"),
        ("", {}, "is empty"),
        (b"\xd0\xcf\x11\xe0", {}, r"old \.xls"),
        (b"PK\x03\x04 cut short", {}, "no readable xlsx"),
    ],
)
def test_what_a_file_leaves_open_is_asked_for(save, text, options, message):
    with pytest.raises(ValueError, match=message):
        rl.read_log(save(text), **options)


MANY = "".join(f"m{i},{i},{i + 1}\n" for i in range(30))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("machine,failed,restored\na,1,\na,5,6", "line 2 has no end"),
        ("who,failed,restored\na,1,4\nb,2,3", r"Pass machine= with any of 'who'"),
        (f"machine,failed,restored\n{MANY}z,5,600", "line 32: '600' lies far"),
        ("machine,failed,restored\nНасос первый,1,2".encode("cp1251"), "pass encoding="),
    ],
)
def test_what_is_probably_a_slip_brings_a_warning(save, text, message):
    with pytest.warns(rl.RepairlabWarning, match=message):
        rl.read_log(save(text))


def test_a_machine_and_a_time_may_span_columns(save):
    path = save(
        "Site,Slot,Off,Off at,On,On at\n"
        "A,1,5/31/2022,14:00,5/31/2022,\nA,2,6/1/2022,,6/2/2022,6:00\na ,1,6/3/2022,8:00,,\n"
    )
    columns = {
        "machine": ["site", "slot"],
        "failed": ["Off", "Off at"],
        "restored": ["On", "On at"],
    }
    log = rl.read_log(path, unit="hours", **columns)
    assert log.outages["machine"].tolist() == ["A / 1", "A / 2", "A / 1"]
    assert log.repairs["duration"].tolist() == [0, 30, 0]
    assert log.counts["ending on a date without a time"] == 1


def test_names_that_look_like_something_else_stay_machines(save):
    names = ["#1", "# 2", "NA", "007", "7", "Total", "<b>$x$&_%", "=1+1"]
    rows = "".join(f"{name},{i},{i + 1}\n" for i, name in enumerate(names))
    assert (
        rl.read_log(save("machine,failed,restored\n" + rows)).outages["machine"].tolist() == names
    )


@pytest.mark.parametrize(
    "text",
    [
        "hours\n0.5\n2\n1.25",
        "0.5\n2\n1.25",
        "Repair times\n\nhoras\n0,5\n2\n1,25",
        "job;Duración (h)\na;0,5\nb;2\nc;1,25",
        "job,duration\na,0:30:00\nb,2:00:00\nc,1:15:00",
    ],
)
def test_durations_share_the_reader_and_feed_fit_and_empirical(save, text):
    durations = rl.read_durations(save(text))
    assert rl.Empirical(durations) == rl.Empirical([0.5, 2, 1.25])
    assert rl.fit(np.tile(durations, 4), family="exponential").distribution.mean == pytest.approx(
        1.25
    )


def test_durations_are_never_lost_or_misread(save, workbook):
    path = workbook(data=[["job", "took"], ["a", datetime.timedelta(hours=36)]])
    assert rl.read_durations(path, column="Took", unit="days").tolist() == [1.5]
    with pytest.raises(ValueError, match="line 3: hours is '-2'"):
        rl.read_durations(save("hours\n1\n-2"))
    with pytest.raises(ValueError, match="line 2: hours is ''"):
        rl.read_durations(save("job,hours\na,\nb,2"))
    with pytest.raises(ValueError, match=r"'hours', 'status'.*column=.*censoring"):
        rl.read_durations(save("hours,status\n1,0"))
    with pytest.warns(rl.RepairlabWarning, match="total: line 3"):
        assert rl.read_durations(save("job,hours\na,1\nTotal,1")).tolist() == [1]
    with pytest.warns(rl.RepairlabWarning, match="sum of the others"):
        rl.read_durations(save("hours\n1\n2\n4.5\n7.5"))


def test_one_byte_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for read in (rl.read_log, rl.read_durations):
        with pytest.raises(ValueError, match=f"{MAX_FILE_BYTES + 1:,} bytes, past the limit"):
            read(tmp_path / "big.csv")


def test_the_limit_holds_for_a_workbook_unpacked(workbook, monkeypatch):
    path = workbook(data=[HEADER, *CLEAN.values])
    with zipfile.ZipFile(path) as archive:
        size = sum(part.file_size for part in archive.infolist())
    monkeypatch.setattr(tables, "MAX_FILE_BYTES", size)
    assert_clean(rl.read_log(path))
    monkeypatch.setattr(tables, "MAX_FILE_BYTES", size - 1)
    with pytest.raises(ValueError, match="unpacked"):
        rl.read_log(path)


def test_one_row_past_the_limit_is_refused(save):
    with pytest.raises(ValueError, match=f"limit of {MAX_FILE_ROWS:,} rows"):
        rl.read_durations(save(b"hours\n" + b"1\n" * MAX_FILE_ROWS))
    with pytest.raises(ValueError, match=f"limit of {MAX_FILE_ROWS:,} rows"):
        rl.read_log(pd.DataFrame(index=range(MAX_FILE_ROWS + 1)))
