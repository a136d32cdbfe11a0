"""Public recordings of real equipment, read in place."""

import json
from collections import Counter

import can
import pytest

from tests.capture.reading import write_with_python_can
from tests.conftest import shared
from tests.logs import found, one, verdict


def converted(name, suffix, folder):
    path = shared(f"captures/{name}")
    return (
        path if suffix == path.suffix else write_with_python_can(folder / f"log{suffix}", can.LogReader(path))
    )


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf"])
def test_a_complete_charge(sniffer, tmp_path, suffix):
    path = converted("v11_complete.log", suffix, tmp_path)
    lines = [json.loads(line) for line in sniffer("decode", path, "--json").out.splitlines()]
    counts = Counter(line["message"] for line in lines)
    assert (counts["BCL"], counts["BCS"], counts["CCS"], counts[None]) == (548, 110, 396, 43)
    parameters = next(line["signals"] for line in lines if line["message"] == "BCP")
    assert (parameters["max_voltage"], parameters["max_current"]) == (426.1, -250.2)

    result = sniffer("check", path, "--json")
    (capture,) = json.loads(result.out)["captures"]
    (session,) = capture["sessions"]
    assert (result.code, capture["frames"], capture["skipped_lines"]) == (0, 1857, 0)
    assert (*verdict(session), session["vin"]) == ("completed", "charger", None, "LTEST000000000001")
    assert "manual stop" in session["summary"]
    assert one(session, "period.ccs")["measured"] == "69 ms"
    assert [finding for finding in found(session) if finding[1] != "info"] == [
        ("period.ccs", "warning", "charger"),
        ("period.cst", "warning", "charger"),
    ]


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf"])
def test_requests_to_send_that_are_never_answered_in_a_log_without_time(sniffer, tmp_path, suffix):
    path = converted("v11_rts_unanswered.log", suffix, tmp_path)
    lines = [json.loads(line) for line in sniffer("decode", path, "--json").out.splitlines()]
    assert {line["time_s"] for line in lines} == {None}
    assert {line["message"] for line in lines} == {"CHM", "BHM", "CRM", "BEM", "CML", "CTS", None}

    result = sniffer("check", path, "--json")
    (capture,) = json.loads(result.out)["captures"]
    (session,) = capture["sessions"]
    assert (result.code, capture["frames"], verdict(session)) == (1, 188, ("failed", None, "charger"))
    assert "timing could not be judged" in one(capture, "capture.no_time")["text"]
    assert {party for _, _, party in found(session)} == {"charger"}


def test_a_vehicle_that_sends_brm_during_the_handshake(sniffer):
    (capture,) = json.loads(sniffer("check", shared("captures/v11_brm_too_early.asc"), "--json").out)[
        "captures"
    ]
    (session,) = capture["sessions"]
    assert (capture["frames"], session["channel"], session["outcome"]) == (69, "2", "incomplete")
    assert found(session, "sequence.") == [("sequence.early", "warning", "bms")]
