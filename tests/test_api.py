import numpy as np
import pandas as pd
import pytest

import sniffer
from sniffer.cli.main import run
from tests.charges import Charge, reporting
from tests.conftest import SAMPLES


def test_the_public_names():
    assert sniffer.__all__ == ["Analysis", "Analyzer", "SnifferError", "__version__", "analyze"]


def test_tables(tmp_path):
    log = Charge()
    analysis = sniffer.analyze(str(log.write(tmp_path / "a.log")))
    assert len(analysis.frames) == len(log.rows)
    assert analysis.sessions.outcome.tolist() == ["completed"]
    assert analysis.findings.empty
    assert set(analysis.transfers.message) == {"BRM", "BCP", "BCS"}
    demand = analysis.signals("bcl")
    assert demand.loc[0, ["voltage_demand", "current_demand", "mode"]].tolist() == [
        426.1,
        -100,
        "constant_current",
    ]
    assert demand.time_s[0] == pytest.approx(log.at["BCL"])
    assert demand.attrs["units"] == {"voltage_demand": "V", "current_demand": "A"}
    assert (len(analysis.signals("BEM")), "ccs_timeout" in analysis.signals("BEM")) == (0, True)


def test_charging_holds_a_value_until_its_message_times_out(tmp_path):
    log = reporting(Charge().silenced("CCS", 4), 7, "BEM", "F0 F0 F1 FC")
    table = sniffer.analyze(log.write(tmp_path / "a.log")).charging().set_index("time_s")
    assert table.index.is_monotonic_increasing
    expected = {
        "voltage_demand": 426.1, "current_demand": -100, "output_voltage": 400, "output_current": -100,
        "measured_voltage": 400, "measured_current": -100, "soc": 50,
    }  # fmt: skip
    assert table.loc[2:4.9, list(expected)].drop_duplicates().to_dict("records") == [expected]
    assert table.loc[5.1:, "output_current"].isna().all()
    assert table.loc[5.1:, "current_demand"].notna().all()


def test_charging_carries_nothing_from_one_charge_to_the_next(tmp_path):
    log = Charge() + Charge().retimed(lambda time_s: time_s + 11)
    table = sniffer.analyze(log.retimed(lambda _: 0).write(tmp_path / "a.log")).charging()
    assert np.isnan(table[table.session == 2].output_voltage.iloc[0])
    assert table.time_s.isna().all()


def test_a_log_that_never_charged_has_an_empty_charging_table():
    assert sniffer.analyze(SAMPLES / "no_cts.asc").charging().empty


def test_a_trace_of_several_captures(tmp_path):
    logs = [SAMPLES / "good.blf", SAMPLES / "good_2011.blf"]
    run(["export", *map(str, logs), "-o", str(tmp_path)])
    both, second = sniffer.analyze(tmp_path).charging(), sniffer.analyze(logs[1]).charging()
    part = both[both.capture == second.capture[0]].reset_index(drop=True)
    pd.testing.assert_frame_equal(part.drop(columns="capture"), second.drop(columns="capture"))


def test_errors(tmp_path):
    with pytest.raises(sniffer.SnifferError, match="no such file"):
        sniffer.analyze(tmp_path / "missing.asc")
    with pytest.raises(sniffer.SnifferError, match="unknown protocol"):
        sniffer.analyze(SAMPLES / "good.asc", protocol="chademo")
    with pytest.raises(sniffer.SnifferError, match="unknown message"):
        sniffer.analyze(SAMPLES / "good.asc").signals("XYZ")
