"""Each folder of a trace reads as one table, in each tool and with any DBC."""

import subprocess
import sys

import dask.dataframe as dd
import duckdb
import pandas as pd
import pytest

from sniffer.trace import writer
from tests.charges import Charge
from tests.conftest import SAMPLES
from tests.logs import Log

pytestmark = pytest.mark.slow

FIRST_ID = 0x18FF0000


def dbc(path, signal, messages=1):
    path.parent.mkdir(exist_ok=True)
    path.write_text(
        "".join(
            f"BO_ {1 << 31 | FIRST_ID + number} M{number}: 8 X\n SG_ {signal} X\n\n"
            for number in range(messages)
        )
    )
    return path


@pytest.mark.parametrize(
    ("later", "value"),
    [
        ('level : 0|8@1+ (0.5,0) [0|0] ""', 5),
        ('level : 8|8@1+ (1,0) [0|0] ""', 20),
        ('other : 0|8@1+ (1,0) [0|0] ""', 10),
    ],
)
def test_two_versions_of_a_dbc_are_kept_apart(sniffer, tmp_path, later, value):
    first, trace = 'level : 0|8@1+ (1,0) [0|0] ""', tmp_path / "trace"
    remarks = []
    for number, signal in enumerate([first, later, first, later]):
        log = Log().frame(number, FIRST_ID, "0A14000000000000").write(tmp_path / f"{number}.log")
        remarks.append(sniffer("export", log, "--dbc", dbc(tmp_path / "maker.dbc", signal), "-o", trace).err)
    assert ["another version" in remark for remark in remarks] == [False, True, False, True]
    plain, other = sorted((trace / "signals").glob("maker*/M0"), key=lambda path: path.parent.name)
    assert pd.read_parquet(plain)["level"].tolist() == [10, 10]
    values = duckdb.sql(f"select {later.split()[0]} from '{other.as_posix()}/*.parquet'").fetchall()
    assert values == [(value,), (value,)]


def test_dask_reads_every_table_of_several_logs(sniffer, tmp_path):
    """Editions differ in their signals, so a label's column is empty in one file and filled in another."""
    logs = [
        Charge(2011, seconds=1).write(tmp_path / "a.log"),
        SAMPLES / "good.asc",
        SAMPLES / "ccs_timeout.asc",
    ]
    sniffer("export", *logs, "--jobs", 1, "-o", tmp_path / "trace")
    for table in {path.parent for path in (tmp_path / "trace").rglob("*.parquet")}:
        assert len(dd.read_parquet(table).compute(scheduler="sync")) == len(pd.read_parquet(table)), table


def many_messages(tmp_path, messages, rounds):
    log = Log()
    for number in range(messages * rounds):
        log.frame(number / 1000, FIRST_ID + number % messages, f"{number // messages:02X}" * 8)
    signal = 'level : 0|8@1+ (1,0) [0|0] ""'
    return log.write(tmp_path / "a.log"), "--dbc", dbc(tmp_path / "maker.dbc", signal, messages)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on open files")
@pytest.mark.parametrize("kind", ["parquet", "csv", "xlsx"])
def test_more_messages_than_files_may_be_open(tmp_path, kind):
    script = "import resource as r, sniffer.cli.main as m; r.setrlimit(r.RLIMIT_NOFILE, (64, 64)); m.main()"
    arguments = ["export", *many_messages(tmp_path, 80, 2), "--format", kind, "-o", tmp_path / "out"]
    result = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    if kind == "xlsx":
        names = pd.ExcelFile(next((tmp_path / "out").iterdir()), "openpyxl").sheet_names
    else:
        names = [path.name for path in (tmp_path / "out").rglob("M*")]
    assert sum(name.startswith("M") for name in names) == 80


def test_tables_that_wait_in_the_scratch_file_lose_no_row(sniffer, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_MOST_OPEN_FILES", 2)
    monkeypatch.setattr(writer, "_MOST_HELD_BYTES", 1)
    monkeypatch.setattr("sniffer.capture.text.BLOCK_BYTES", 3000)
    monkeypatch.setattr("sniffer.trace.tables._HELD_BYTES", 1)
    sniffer("export", *many_messages(tmp_path, 6, 50), "-o", tmp_path / "trace")
    for number in range(6):
        assert pd.read_parquet(tmp_path / f"trace/signals/maker/M{number}")["level"].tolist() == list(
            range(50)
        )
