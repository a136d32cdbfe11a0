import json

import pytest

import sniffer as package
from sniffer.simulation.faults import FAULTS
from tests.logs import found, verdict

EXPECTED = {
    "none": (("completed", "bms", None), []),
    "slow-ccs": (("completed", "bms", None), ["period.ccs"]),
    "ccs-timeout": (("failed", None, "charger"), ["timeout.ccs"]),
    "bcl-timeout": (("failed", None, "bms"), ["timeout.bcl"]),
    "retry": (("completed", "bms", None), ["timeout.bcl"]),
    "false-timeout": (("failed", None, "bms"), ["timeout.premature"]),
    "no-cts": (("failed", None, "charger"), ["transport.no_cts", "timeout.brm"]),
    "charger-not-ready": (("failed", None, "charger"), ["timeout.cro"]),
    "battery-hot": (("failed", "charger", "bms"), ["fault.alarm"]),
    "emergency-stop": (("failed", "charger", "charger"), ["fault.stop"]),
}


@pytest.mark.parametrize("protocol", ["gbt27930-2011", "gbt27930-2015"])
@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_shows_as_what_it_is(sniffer, tmp_path, fault, protocol):
    path = tmp_path / "a.log"
    assert (
        sniffer("simulate", "-o", path, "--fault", fault, "--protocol", protocol, "--duration", 5).code == 0
    )
    (session,) = json.loads(sniffer("check", path, "--json").out)["captures"][0]["sessions"]
    assert (
        verdict(session),
        [rule for rule, severity, _ in found(session) if severity != "info"],
    ) == EXPECTED[fault]


def test_a_charge_follows_the_physics(sniffer, tmp_path):
    sniffer("simulate", "-o", tmp_path / "a.blf", "--duration", 300, "--charges", 2)
    analysis = package.analyze(tmp_path / "a.blf")
    assert (len(analysis.sessions), len(analysis.findings)) == (2, 0)
    demand, state, output = (
        analysis.signals(code).query("session == 1", engine="python") for code in ("BCL", "BSM", "CCS")
    )
    assert demand["mode"].drop_duplicates().tolist() == ["constant_current", "constant_voltage"]
    assert demand.current_demand.iloc[-1] > demand.current_demand.iloc[0] / 4
    assert state.max_temperature.iloc[-1] > state.max_temperature.iloc[0]
    assert 0 < output.time_s.diff().std() < 0.002
    session = analysis.sessions.iloc[0]
    gained_ah = (session.soc_end - session.soc_start) / 100 * analysis.signals("BRM").rated_capacity[0]
    assert gained_ah == pytest.approx(-output.current.mean() * 300 / 3600, rel=0.05)
    assert session.energy_kwh == pytest.approx(analysis.signals("CSD").energy[0], abs=0.1)
