"""Many logs at once: folders, patterns, processes and a cluster."""

import glob
import json
import os
import shutil
import sys

import duckdb
import pandas as pd
import pytest

from sniffer.analysis.options import AnalysisOptions
from sniffer.cli.batch import Job, results
from sniffer.cli.folders import find_logs
from sniffer.logs import Settings
from tests.charges import Charge
from tests.conftest import SAMPLES

pytestmark = pytest.mark.slow

DBC = """VERSION ""
BU_: X
BO_ 2566848513 HEAT: 8 X
 SG_ celsius : 0|8@1+ (1,0) [0|0] "" X
"""


@pytest.fixture
def station(tmp_path):
    folder = tmp_path / "站 [7]"
    (folder / "june").mkdir(parents=True)
    Charge(seconds=1).frame(2, 0x18FF0001, "2A" + "00" * 7).write(folder / "a.log")
    Charge(seconds=2).write(folder / "june" / "b.log")
    shutil.copy(SAMPLES / "ccs_timeout.asc", folder / "june" / "c.asc")
    for litter in (".DS_Store", "~$book.xlsx", "Thumbs.db"):
        (folder / litter).write_bytes(b"\0")
    return folder


def sources(result):
    return [os.path.basename(capture["source"]) for capture in json.loads(result.out)["captures"]]  # noqa: PTH119


def outcomes(trace):
    query = (
        f"SELECT outcome, count(*) FROM '{glob.escape(str(trace))}/sessions/*.parquet' GROUP BY 1 ORDER BY 1"
    )
    return duckdb.sql(query).fetchall()


def test_a_folder_ends_with_a_table_of_outcomes_and_causes(sniffer, station):
    result = sniffer("check", station)
    assert result.code == 1
    assert [line.split() for line in result.out.splitlines()[-4:]] == [
        ["3", "logs", "read,", "3", "charges"],
        ["charges", "share", "outcome", "blame", "cause"],
        [
            "1",
            "33.3",
            "%",
            "failed",
            "charger",
            *["the", "charger", "stopped", "sending", "CCS", "while", "charging", "(timeout.ccs)"],
        ],
        ["2", "66.7", "%", "completed"],
    ]


def test_patterns(sniffer, station, monkeypatch):
    monkeypatch.chdir(station)
    assert sources(sniffer("check", "--json", "**/*.log")) == ["a.log", "b.log"]
    assert sources(sniffer("check", "--json", "**")) == ["a.log", "b.log", "c.asc"]
    result = sniffer("check", "*.blf")
    assert (result.code, result.err) == (2, "sniffer: *.blf: no file has this name or matches it\n")


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and pipes")
def test_a_link_to_the_parent_and_a_pipe_do_not_hang(sniffer, station):
    (station / "june" / "up").symlink_to(station)
    os.mkfifo(station / "pipe")
    assert sources(sniffer("check", "--json", station)) == ["a.log", "b.log", "c.asc"]


def test_a_bad_file_is_reported_and_the_rest_go_on(sniffer, station):
    (station / "broken.blf").write_bytes(b"LOGG")
    result = sniffer("check", station)
    assert result.code == 2 and "broken.blf" in result.err
    assert "3 logs read, 3 charges, 1 could not be done" in result.out


def test_exporting_again_adds_only_what_is_new(sniffer, station):
    trace = station / "trace"
    assert sniffer("export", station, "-o", trace).code == 0
    before = {path: path.stat().st_mtime_ns for path in trace.rglob("*.parquet")}
    Charge(seconds=3).write(station / "d.log")
    result = sniffer("export", station, "-o", trace)
    assert result.code == 0 and "1 log read, 1 charge, 3 exported before" in result.err
    assert before == {path: path.stat().st_mtime_ns for path in before}
    assert outcomes(trace) == [("completed", 3), ("failed", 1)]


def test_an_export_that_was_cut_off_resumes(sniffer, station, tmp_path):
    sniffer("export", station, "-o", trace := tmp_path / "trace")
    # A capture's last file is the one in `captures`.
    next((trace / "captures").iterdir()).unlink()
    assert "1 log read, 1 charge, 2 exported before" in sniffer("export", station, "-o", trace).err
    assert outcomes(trace) == [("completed", 2), ("failed", 1)]


def test_a_trace_among_logs_is_one_log(sniffer, station, monkeypatch):
    monkeypatch.chdir(station)
    sniffer("export", "a.log", "-o", "trace")
    Charge(seconds=3).write(station / "a.log")
    for name in (".", "**/*"):
        assert sources(sniffer("check", "--json", name)) == ["a.log", "b.log", "c.asc", "a.log"]


def test_processes_give_what_one_gives(sniffer, station):
    (station / "broken.blf").write_bytes(b"LOGG")
    (dbc := station.parent / "maker.dbc").write_text(DBC)
    options = "check", station, "--lang", "zh", "--silence", "transport.*", "--dbc", dbc
    assert sniffer(*options, "-j", 2) == sniffer(*options, "-j", 1)


def _die(run, watch):
    os._exit(1)


def test_a_worker_that_dies_is_reported(station):
    each = list(results(Job(_die, Settings(), AnalysisOptions()), find_logs([station]), 2, None))
    assert len(each) == 3 and all("its worker failed" in result.error for result in each)


def test_a_dask_cluster_writes_the_same_trace(sniffer, station, tmp_path):
    from distributed import LocalCluster

    (dbc := tmp_path / "maker.dbc").write_text(DBC)
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        result = sniffer("export", station, "-o", tmp_path / "trace", "--dbc", dbc, "--scheduler", address)
    assert result.code == 0, result.err
    assert outcomes(tmp_path / "trace") == [("completed", 2), ("failed", 1)]
    assert pd.read_parquet(tmp_path / "trace/signals/maker/HEAT")["celsius"].tolist() == [42]


def test_the_extra_is_named_where_dask_is_missing(sniffer, station, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = sniffer("check", station, "--scheduler", "unused")
    assert result.code == 2 and "[dask]" in result.err


def test_an_export_and_a_report_among_the_logs_count_no_charge_twice(sniffer, station):
    sniffer("export", station, "-o", station / "trace")
    sniffer("report", station / "a.log", "-o", station / "report.html")
    (station / "a.log").unlink()
    result = sniffer("check", station, "--json")
    assert (result.code, sources(result)) == (1, ["b.log", "c.asc", "a.log"])


def test_logs_that_a_trace_hides_are_named(sniffer, station):
    sniffer("export", station / "a.log", "-o", station)
    assert "is read only if named: a.log, june" in sniffer("check", station).err


@pytest.mark.parametrize("command", ["report", "dbc"])
def test_only_sniffers_own_output_is_replaced(sniffer, station, command):
    path = station / ("page.html" if command == "report" else "qct842.dbc")
    arguments = (
        [station / "a.log", "-o", path] if command == "report" else ["-o", station, "--protocol", "qct842"]
    )
    assert [sniffer(command, *arguments).code for _ in range(2)] == [0, 0]
    path.write_text("mine")
    assert (sniffer(command, *arguments).code, path.read_text()) == (2, "mine")


def test_hints_for_a_missing_command_and_a_missing_format(sniffer, station):
    assert "The command comes first" in sniffer("-v", station / "a.log").err
    assert "add --format xlsx" in sniffer("export", station / "a.log", "-o", station / "out.xlsx").err
