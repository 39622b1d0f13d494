"""However a file is damaged, it gives a sound log or an error that names the file."""

import gzip
import io
import random
import warnings
import zipfile

import pytest
from fielddata.log_shapes import history, shapes
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import repairlab as rl


def log_or_clear_error(path, data, **options):
    path.write_bytes(data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rl.RepairlabWarning)
        try:
            log = rl.read_log(path, **options)
        except ValueError as error:
            assert type(error) is ValueError and path.name in str(error)
            return
    assert -1e-12 <= log.availability <= 1 and "Log" in repr(log)
    assert (log.lives["duration"] > 0).all() and (log.repairs["duration"] >= 0).all()
    assert log.by_machine["outages"].sum() == len(log.outages)
    assert len(log.skipped) == log.counts["skipped"]


SCRAPS = [
    *(bytes([x]) for x in b'",;\t\r\n\0 -+.:/#09eT\xff\xe9'),
    b"",
    b"1e999",
    b"sep=\n",
    b"\xff\xfe",
]
SAMPLES = {name: (text.encode(), options) for name, (text, options) in shapes(history()).items()}
SAMPLES |= {
    name: ((rl.reports.packaged("data") / name).read_bytes()[:500].rpartition(b"\n")[0], {})
    for name in ("simulated_log.csv", "simulated_bursty_log.csv")
}
SAMPLES |= {
    "snapshots": (b"date,lift\n2024-01-13,A\n2024-01-14,A\n2024-01-14,B\n", {"duration": 1}),
    "times up and down": (b"machine,uptime,downtime\nA,200,2\nA,150,3\nB,300,5\n", {}),
    "one date": (b"Date,Machine,Start,End\n2024-01-13,A,800,830\n2024-01-14,B,2330,15\n", {}),
    "lists, causes and service": (
        b'host,failed,restored,why,since\n"a,b",1,2,x,0\nb,4,5,y,0\nc,6,,y,3\na,8,9,,\n',
        {"split": ",", "cause": "why", "installed": "since", "longest_open": 5},
    ),
}


@pytest.mark.slow
@settings(
    max_examples=250,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    name=st.sampled_from(list(SAMPLES)),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 30), st.sampled_from(SCRAPS) | st.binary()),
        max_size=4,
    ),
    bad_rows=st.sampled_from(["error", "skip"]),
)
def test_a_mangled_file_of_any_shape(tmp_path, name, edits, bad_rows):
    data, options = bytearray(SAMPLES[name][0]), SAMPLES[name][1]
    for share, length, scrap in edits:
        at = int(share * len(data))
        data[at : at + length] = scrap
    log_or_clear_error(tmp_path / "log.csv", bytes(data), bad_rows=bad_rows, **options)


def test_a_mangled_workbook(tmp_path):
    history().to_excel(book := io.BytesIO(), index=False)
    with zipfile.ZipFile(book) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    rng = random.Random(1)
    for victim in [*parts, *["xl/worksheets/sheet1.xml"] * 30]:
        data = bytearray(parts[victim])
        data[rng.randrange(len(data))] = rng.choice(b'9<"e-')
        with zipfile.ZipFile(book := io.BytesIO(), "w") as archive:
            for name, content in (parts | {victim: bytes(data)}).items():
                archive.writestr(name, content)
        log_or_clear_error(tmp_path / "log.xlsx", book.getvalue())


def test_a_damaged_archive_or_parquet_file(tmp_path):
    text = history().to_csv(index=False)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("log.csv", text)
    rng = random.Random(1)
    for whole in (gzip.compress(text.encode()), packed.getvalue(), history().to_parquet()) * 15:
        data = bytearray(whole)
        data[rng.randrange(len(data))] = rng.randrange(256)
        log_or_clear_error(tmp_path / "log", bytes(data[: rng.choice([-20, len(data)])]))
