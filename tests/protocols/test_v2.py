"""GB/T 27930.2. The bytes are worked out from implementations' tables; none is a recording."""

import json

import cantools
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer import analyze
from sniffer.watch.monitor import read_at_once
from tests.analysis.sessions.test_splitting import stored
from tests.charges import Charge
from tests.conftest import ROOT, SAMPLES
from tests.logs import Log, found, one, verdict
from tests.tui.test_screens import LARGE, SMALL, in_a_loop, viewing
from tests.watch.following import batches, model_of, monitor_of

V2 = "gbt27930.2-2024"
OFFER, ACCEPT = "0C38F456 00 00 02 00 00 01 01 FF\n", "0C3956F4 00 01 02 00 00 01 01 FF\n"
PHASE = """
1035F456 01 20 01 FF FF FF FF FF
0C3756F4 00 01 01 FF FF FF FF FF
103556F4 02 AA FF FF FF FF FF FF
0C37F456 00 01 02 FF FF FF FF FF
"""
HEADER, GO_ON = "1834F456 00 02 0A 00 FF FF FF FF\n", "0C3756F4 01 01 02 FF FF FF FF FF\n"
FIRST, SECOND = "1834F456 01 21 10 27 D0 07 70 17\n", "1834F456 02 14 00 03 FF FF FF FF\n"
END = "0C3756F4 03 02 0A 00 FF FF FF FF\n"
OPENING = OFFER + ACCEPT + PHASE
SETUP = OPENING + HEADER + GO_ON + FIRST + SECOND + END
SECOND_OF_CHARGE = """
+0.9613 183656F4 73 4C 1D 88 13 02 FF FF
183656F4 74 F4 01 1E 00 FF FF FF
1836F456 76 58 1B 88 13 FF FF FF
183656F4 77 5E 01 5B 01 55 50 FF
"""
CHARGING = SETUP + SECOND_OF_CHARGE * 9
TOTALS = "1035F456 93 08 00 00 00 FF FF FF\n0C3756F4 00 01 93 FF FF FF FF FF\n"


def stop(side, kind):
    if side == "bms":
        return f"103556F4 04 {kind:02X} 12 34 FF FF FF FF\n0C37F456 00 01 04 FF FF FF FF FF\n"
    return f"1035F456 03 {kind:02X} 12 34 FF FF FF FF\n0C3756F4 00 01 03 FF FF FF FF FF\n"


WHOLE = Log.parse(CHARGING + stop("bms", 1) + TOTALS)


def signals(text):
    return {line["message"]: line["signals"] for line in Log.parse(text).decode()}


def complaints(session):
    return [finding for finding in found(session) if finding[1] != "info"]


@pytest.mark.parametrize("count", ["02", "03"], ids=["without the header", "with the header"])
def test_a_charge_written_out_in_bytes_decodes_to_its_values(count):
    read = signals(CHARGING.replace("1834F456 00 02", f"1834F456 00 {count}"))
    assert (read["CVN"]["result"], read["VVN"]["result"], read["VVN"]["major"]) == ("continue", "success", 2)
    assert read["PGI01"] == {"module": "parameters", "fdc": 1}
    assert read["PGI21"] == {
        "max_voltage": 1000, "min_voltage": 200, "max_current": 600, "min_current": 2, "restarts": 3
    }  # fmt: skip
    assert read["PGI73"] == {"voltage_demand": 750, "current_demand": 500, "mode": "constant_current"}
    assert read["PGI74"] == {"soc": 50, "remaining_time": 30}
    assert list(read["PGI77"].values()) == [3.5, 3.47, 35, 30]


def test_a_packet_that_is_asked_for_again_replaces_the_first():
    again = "0C3756F4 01 01 02 FF FF FF FF FF\n" + FIRST.replace("10 27", "4C 1D")
    assert signals(OPENING + HEADER + GO_ON + FIRST + again + SECOND + END)["PGI21"]["max_voltage"] == 750


def test_a_whole_charge(tmp_path):
    session = WHOLE.session()
    assert (session["protocol"], session["peak_kw"]) == (V2, 350)
    assert verdict(session) == ("completed", "bms", None) and not complaints(session)
    table = analyze(WHOLE.write(tmp_path / "a.log")).charging()
    assert table[["output_voltage", "output_current", "soc"]].iloc[-1].tolist() == [700, -500, 50]


@pytest.mark.parametrize("side", ["bms", "charger"])
@pytest.mark.parametrize(("kind", "outcome"), [(1, "completed"), (2, "failed"), (3, "failed")])
def test_a_stop_names_its_side_and_blames_nobody(side, kind, outcome):
    session = Log.parse(CHARGING + stop(side, kind) + TOTALS).session()
    assert verdict(session) == (outcome, side, None)


def module(code, is_confirmed=True):
    request, *rest = PHASE.replace("01 20 01", f"01 {code:02X} 01").strip().splitlines(keepends=True)
    return request + ("".join(rest) + "\n" if is_confirmed else rest[0])


CONTACTORS, LOCK = "+1.0013 183656F4 06 {0} {0} FF FF FF FF FF\n", "1836F456 07 {} FF FF FF FF FF FF\n"
BOTH_ALIVE = CONTACTORS.format("AA") + LOCK.format("AA")
CHECKS = "1836F456 51 {} FF FF FF\n"


def test_a_side_that_falls_silent_is_blamed_with_no_timeout():
    alone = "+1.0013 183656F4 73 4C 1D 88 13 02 FF FF\n" * 30
    session = Log.parse(SETUP + module(0x70) + SECOND_OF_CHARGE * 9 + alone).session()
    assert verdict(session) == ("failed", None, "charger") and not found(session, "timeout.")
    assert (
        "fell silent, and sent nothing for 30" in session["summary"]
        and '"energy transfer"' in session["summary"]
    )


def test_a_request_that_is_left_unanswered_explains_the_stop():
    session = Log.parse(SETUP + module(0x50, False) + BOTH_ALIVE * 5 + stop("charger", 2)).session()
    assert verdict(session) == ("failed", "charger", "bms")
    assert "owed PGI02" in session["summary"] and '"circuit check"' in session["summary"]


@pytest.mark.parametrize(("results", "blame"), [("03 00 00 00", "charger"), ("02 02 03 00", None)])
def test_a_failed_circuit_check_is_the_cause(results, blame):
    session = Log.parse(SETUP + module(0x50) + CHECKS.format(results) + stop("charger", 3)).session()
    assert (session["cause"], session["blame"]) == ("fault.check_failed", blame)


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        (module(0x50) + module(0x40) + module(0x70), []),
        (module(0x70) + module(0x50), [("sequence.module_order", "warning", "charger")]),
        (CHECKS.format("01 00 00 00") + BOTH_ALIVE * 4, []),
        (CHECKS.format("01 00 00 00") + (CONTACTORS.format("00") + LOCK.format("00")) * 4,
         [("sequence.interlock", "warning", "charger")]),
        ("183656F4 72 AA 58 1B FF FF FF FF\n" + CONTACTORS.format("00") + BOTH_ALIVE * 4, []),
        ("183656F4 72 AA 58 1B FF FF FF FF\n" + (CONTACTORS.format("00") + LOCK.format("AA")) * 4,
         [("sequence.interlock", "warning", "bms")] * 2),
    ],
)  # fmt: skip
def test_order_lock_and_contactors(frames, expected):
    assert found(Log.parse(SETUP + frames + SECOND_OF_CHARGE).session(), "sequence.") == expected


def test_a_scheduled_wait_is_no_gap_however_long():
    wake = "+50000.1 1035F456 08 AA FF FF FF FF FF FF\n0C3756F4 00 01 08 FF FF FF FF FF\n"
    session = Log.parse(
        SETUP + module(0x40) + wake + module(0x70) + SECOND_OF_CHARGE * 9 + stop("bms", 1)
    ).session()
    assert (session["outcome"], found(session)) == ("completed", [])


@pytest.mark.parametrize(
    ("frames", "rule", "party"),
    [
        (f"+0.1013 {HEADER}" * 4, "transport.no_cts", "bms"),
        ("+0.0513 1035F456 01 50 01 FF FF FF FF FF\n" * 20, "transport.no_ack", "bms"),
        (HEADER + GO_ON + FIRST + "0C3756F4 02 FF FF FF FF FF FF FF\n", "transport.aborted", None),
        (HEADER + GO_ON + FIRST + HEADER + GO_ON + FIRST + SECOND + END, "transport.stalled", None),
    ],
)
def test_transport_findings(frames, rule, party):
    session = Log.parse(OPENING + frames + SECOND_OF_CHARGE).session()
    assert [(name, side) for name, _, side in found(session, "transport.")] == [(rule, party)]


def test_an_answer_that_only_the_logger_lost_is_no_finding():
    log = WHOLE.without(lambda _, can_id, data: can_id == 0x0C3756F4 and data[0] != 3)
    assert not complaints(log.session())


@pytest.mark.parametrize("reply", ["", "0C3956F4 00 01 01 01 00 01 01 FF\n"], ids=["no reply", "V1.1 agreed"])
def test_a_fallback_is_no_error(reply):
    log = Log.parse(f"+0.0503 {OFFER}" * 20 + reply) + Charge().retimed(lambda time_s: time_s + 1.1)
    session = log.session()
    assert (session["protocol"], *verdict(session)) == ("gbt27930-2015", "completed", "bms", None)
    assert not complaints(session) and one(session, "capture.variant")["severity"] == "info"


@pytest.mark.parametrize(
    "misfit",
    [
        "183656F4 75 70 17 00 FF FF FF FF\n",
        "1836F456 77 AA FF FF FF FF FF FF\n",
        "183656F4 07 AA FF FF FF FF FF FF\n",
        "0C3856F4 00 01 02 00 00 01 01 FF\n",
        "1834F456 00 07 31 00 FF FF FF FF\n1834F456 01 11 01 00 00 00 00 00\n",
    ],
)
def test_traffic_with_other_tables_gets_no_values(misfit):
    log = Log.parse(SETUP + misfit + SECOND_OF_CHARGE)
    session = log.session()
    assert (session["protocol"], session["blame"], session["peak_kw"]) == (None, None, None)
    assert not any(line["signals"] for line in log.decode())


def test_a_message_known_by_name_only_is_raw():
    line = Log.parse(SETUP + "183656F4 63 4C 1D 88 13 FF FF FF\n").decode()[-1]
    assert line["message"] == "PGI63" and not line["signals"] and line["data"].startswith("634C1D8813")


def test_cantools_reads_the_multiplexed_dbc():
    database = cantools.database.load_file(ROOT / "dbc" / f"{V2}.dbc", encoding="utf-8")
    read = database.decode_message(0x183656F4, bytes.fromhex("734C1D881302FFFF"), decode_choices=False)
    assert sorted(read.values()) == pytest.approx([2, 0x73, 500, 750])


def test_the_simulated_sample(sniffer):
    (capture,) = json.loads(sniffer("check", SAMPLES / "gbt27930.2.blf", "--json").out)["captures"]
    (session,) = capture["sessions"]
    assert (session["protocol"], session["outcome"], found(session)) == (V2, "completed", [])


MIXED = WHOLE + Charge(seconds=1).retimed(lambda time_s: time_s + 100)


@settings(max_examples=8)
@given(st.lists(st.integers(1, 80), min_size=1, max_size=20))
def test_batches_change_nothing(cuts):
    assert [session["protocol"] for session in MIXED.check(cuts=cuts)["sessions"]] == [V2, "gbt27930-2015"]
    assert MIXED.decode(cuts=cuts) == MIXED.decode()
    assert MIXED.check(cuts=cuts) == MIXED.check()


def test_batches_change_nothing_in_a_trace():
    log = Log(MIXED.ordered())
    assert stored(log, range(0, 80, 3)) == stored(log, ())


@pytest.mark.slow
@pytest.mark.parametrize("size", [SMALL, LARGE])
@in_a_loop
async def test_the_screen(size):
    async with viewing(WHOLE, size) as user:
        await user.sees("COMPLETED", "GB/T 27930.2-2024", "Current 500.0 A 500.0 A")
        await user.press("2", "PGI73")
        await user.press("3", "output")


def test_a_tap_ends_with_what_the_file_shows():
    def shown(model):
        return [
            (entry.status.record, entry.frames, sorted((str(s.kind), len(s)) for s in entry.store.all_series))
            for entry in model.charges
        ]

    live = model_of(monitor_of(MIXED).follow(batches(MIXED, range(0, len(MIXED.rows), 3))))
    assert shown(live) == shown(model_of(read_at_once(MIXED.capture())))
