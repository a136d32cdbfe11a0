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


# From the captures' README: frames, then outcome, who stopped and blame of the last charge, then its errors.
CAPTURES = {
    "v11_complete.log": (1857, "completed", "charger", None, []),
    "v11_charger_goes_silent.csv": (1149, "failed", None, "charger", ["timeout.ccs"]),
    "v11_cantest_bench.txt": (595, "completed", "charger", None, []),
    "v11_hour_with_hole.xls": (65265, "completed", "charger", None, []),
    "v11_600_amps.csv": (23677, "completed", "bms", None, []),
    "v10_cantest.txt": (1837, "incomplete", None, None, []),
    "v10_usbcan_ccs_gap.xls": (13115, "failed", "bms", "charger", ["timeout.ccs"]),
    "v10_no_time.xlsx": (8978, "incomplete", None, None, []),
    "v10_frame_list.txt": (6986, "incomplete", None, None, []),
    "v11_ring_whole.csv": (2645, "completed", "charger", None, []),
    "v11_ring_after_gap.csv": (1963, "completed", "charger", None, []),
    "v11_ring_tail.csv": (3593, "completed", "charger", None, []),
    "v11_brm_too_early.asc": (69, "incomplete", None, None, []),
}


def checked(sniffer, name):
    return json.loads(sniffer("check", shared(f"captures/{name}"), "--json").out)["captures"][0]


@pytest.mark.parametrize("name", CAPTURES)
def test_every_capture_opens_as_it_is(sniffer, name):
    capture = checked(sniffer, name)
    session = capture["sessions"][-1]
    errors = [rule for rule, severity, _ in found(session) if severity == "error"]
    assert (capture["frames"], *verdict(session), errors) == CAPTURES[name]
    assert (capture["skipped_lines"], len(capture["sessions"])) == (0, 1 + ("after_gap" in name))
    assert session["protocol"] == {"v10": "gbt27930-2011", "v11": "gbt27930-2015"}[name[:3]]
    if "ring" in name:
        assert not found(session, "period.") + found(session, "format.length")


def test_an_hour_that_is_stored_out_of_order_across_midnight(sniffer):
    capture = checked(sniffer, "v11_hour_with_hole.xls")
    (session,) = capture["sessions"]
    assert (int(session["soc_start"]), session["soc_end"], session["energy_kwh"]) == (37, 99, 35.1)
    assert round(session["end_s"] / 60) == 60 and found(capture, "capture.re") == [
        ("capture.reordered", "info", None)
    ]


def test_ticks_give_the_time_that_the_computers_clock_gives(sniffer):
    """That clock runs from 10:18:15.188 to 10:19:55.388."""
    (session,) = checked(sniffer, "v10_usbcan_ccs_gap.xls")["sessions"]
    assert session["end_s"] == pytest.approx(100.2, abs=0.15)


def test_long_messages_come_through_without_the_chargers_transport_frames(sniffer):
    assert len(sniffer("decode", shared("captures/v10_frame_list.txt"), "-m", "BCS").out.splitlines()) == 960


def test_a_flag_that_joins_the_stop_message_later_is_reported(sniffer):
    """The last 70 BST are 00 01 04 00."""
    (session,) = checked(sniffer, "v10_usbcan_ccs_gap.xls")["sessions"]
    (late,) = [finding for finding in session["findings"] if finding["measured"] == "insulation_fault"]
    assert (late["frames"], late["party"], late["severity"]) == ([12937], None, "info")


def test_a_current_of_zero_bits_is_not_called_a_measurement(sniffer):
    (session,) = checked(sniffer, "v10_frame_list.txt")["sessions"]
    texts = [finding["text"] for finding in session["findings"] if finding["rule"] == "value.sides_apart"]
    assert any("BCS is all zero bits" in text for text in texts) and not any(
        "measured 400" in text for text in texts
    )
