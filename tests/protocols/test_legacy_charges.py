"""Which protocol a charge speaks, and what its verdict is."""

import json

import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer import analyze
from sniffer.analysis.options import load_options
from sniffer.protocols import EDITIONS
from sniffer.watch.monitor import read_at_once
from tests.analysis.sessions.test_splitting import stored
from tests.charges import Charge
from tests.logs import Log, found, one, verdict
from tests.protocols.legacy_charges import ALL_BOUND, BOUND, DRAFT, QCT, ROWS, SZDB, ceasing, charge, send
from tests.tui.test_screens import LARGE, SMALL, in_a_loop, viewing
from tests.watch.following import batches, model_of, monitor_of

STRAY = 0x1801F4E5, "01 01 00 00 FF FF FF FF"
GBT = "gbt27930-2015"


def later(log, seconds):
    return log.retimed(lambda time_s: time_s + seconds)


def elcon(start_s, count=12):
    log = Log()
    for second in range(count):
        log.frame(start_s + second, 0x1806E5F4, "0C 30 00 64 00 00 00 00")
        log.frame(start_s + second + 0.4, 0x18FF50E5, "0C 1C 00 62 00 00 00 00")
    return log


def mixed(seconds=8):
    step = seconds + 3
    return (
        Charge(seconds=seconds).frame(2.001, *STRAY)
        + charge(SZDB, seconds, step)
        + charge(DRAFT, seconds, 2 * step)
        + charge(QCT, seconds, 3 * step)
        + later(Charge(2011, seconds=seconds), 4 * step)
        + elcon(5 * step + 6, 3)
    )


def faults(session):
    return [finding for finding in found(session) if finding[1] != "info"]


@pytest.mark.parametrize("protocol", [SZDB, DRAFT, QCT])
@pytest.mark.parametrize("options", [None, ALL_BOUND], ids=["as shipped", "all ids bound"])
def test_a_good_charge(protocol, options):
    session = charge(protocol).session(options=options)
    assert (session["protocol"], verdict(session), faults(session)) == (
        protocol,
        ("completed", "bms", None),
        [],
    )
    assert [span["phase"] for span in session["phases"]] == ["handshake", "configuration", "charging", "end"]
    assert session["soc_start"] == 45


def test_all_protocols_in_one_log(sniffer, tmp_path):
    path = mixed().write(tmp_path / "mixed.log")
    sessions = json.loads(sniffer("check", path, "--json").out)["captures"][0]["sessions"]
    assert [(session["protocol"], session["outcome"], faults(session)) for session in sessions] == [
        (name, "completed", []) for name in (GBT, SZDB, DRAFT, QCT, "gbt27930-2011")
    ]
    assert sniffer("export", path, "-o", tmp_path / "trace").code == 0
    for family, numbers in (("gbt27930", {1, 5}), (SZDB, {2}), (DRAFT, {3})):
        demand = pd.read_parquet(tmp_path / "trace/signals" / family / "BCL")
        assert (set(demand["session"]), set(demand["current_demand"])) == (numbers, {-100})
    assert sniffer("check", tmp_path / "trace", "--json").out == sniffer("check", path, "--json").out
    analysis = analyze(path)
    assert set(analysis.signals("BCL")["session"]) == {1, 2, 3, 5}
    assert set(analysis.signals("BCL", SZDB)["power_demand"]) == {-36.5}
    assert set(analysis.charging().dropna(subset="measured_voltage")["session"]) == {1, 2, 3, 4, 5}
    assert set(analysis.transfers["message"][analysis.transfers["session"] == 2]) == {"BRM"}


@pytest.mark.parametrize("protocol", [SZDB, DRAFT, QCT])
def test_the_middle_of_a_charge_is_enough_and_priority_does_not_decide(protocol):
    log = charge(protocol).since(3).until(5)
    swapped = Log((row[0], row[1] ^ 0x0C000000, *row[2:]) for row in log.rows)
    assert log.session()["protocol"] == swapped.session()["protocol"] == protocol


@pytest.mark.parametrize("at_s", [-30, -0.1, 0.5, 5, 9.6, 40])
def test_a_stray_frame_of_0xe5_starts_no_charge(at_s):
    log = Charge().frame(at_s, *STRAY)
    assert (log.session()["protocol"], faults(log.session())) == (GBT, [])
    assert [line["message"] for line in log.decode() if line["id"] == "1801F4E5"] == [None]


def test_a_charger_that_calls_on_both_links_has_one_charge_on_the_one_that_answers():
    calls = [0.25 * n for n in range(-12, 0)]
    log = Log()
    for time_s in calls:
        log.send(time_s, "CHM", "01 01 00").frame(time_s + 0.1, *STRAY)
    assert (log + Charge()).session()["protocol"] == GBT
    assert [session["protocol"] for session in (log + charge(DRAFT)).check()["sessions"]] == [GBT, DRAFT]


def test_elcon_traffic_is_none_of_them():
    log = elcon(0).frame(3.1, 0x18FF04E5, "00" * 8).frame(3.2, 0x10FF05F4, "00" * 4)
    assert log.check()["sessions"] == []
    assert {line["message"] for line in log.decode()} == {None}


def test_thin_evidence_is_left_raw_and_names_the_option(sniffer, tmp_path):
    log = Log()
    for number in range(8):
        log.frame(0.25 * number, *STRAY)
    session = log.session()
    assert (session["protocol"], session["outcome"]) == (None, "incomplete")
    assert "--protocol" in session["summary"]
    assert (
        "1801F4E5 from the charger is no known message: 8 bytes, every 250 ms"
        in one(session, "capture.unknown_id")["text"]
    )
    path = log.write(tmp_path / "thin.log")
    assert "--protocol" in sniffer("decode", path).err
    assert "protocol unknown" in sniffer("check", path, "--conformance").out
    assert sniffer("export", path, "-o", tmp_path / "trace").code == 0
    assert {line["message"] for line in log.decode()} == {None}
    assert {line["message"] for line in log.decode(protocol=DRAFT)} == {"CRM"}


def test_evidence_for_two_protocols_decides_nothing():
    log = Log()
    for number in range(8):
        log.frame(number / 10, *ROWS[(SZDB, DRAFT)[number % 2]]["BCL"][:2])
    assert log.session()["protocol"] is None


def test_a_chosen_protocol_leaves_the_other_link_alone():
    assert [s["protocol"] for s in (Charge() + charge(SZDB, 8, 20)).check(protocol=SZDB)["sessions"]] == [
        GBT,
        SZDB,
    ]


SMALL_MIX = mixed(1.5).ordered()


@pytest.mark.slow
@settings(max_examples=6)
@given(
    st.lists(st.integers(1, len(SMALL_MIX)), min_size=1, max_size=40),
    st.lists(st.tuples(st.floats(0, 32), st.integers(0, 1)), max_size=12),
    st.sampled_from([float, int, lambda _: 0]),
)
def test_batches_never_show(cuts, other_frames, stamp):
    log = Log(SMALL_MIX)
    for time_s, channel in other_frames:
        log.frame(time_s, *STRAY, channel=channel)
    log = log.retimed(stamp)
    places = [place for place, row in enumerate(log.rows) if row[1] == STRAY[0]]
    cuts = [*cuts, *places, *(place + 1 for place in places)]
    assert log.check(cuts=cuts, in_order=False) == log.check(in_order=False)
    assert stored(log, cuts) == stored(log, ())


@pytest.mark.slow
def test_a_tap_ends_with_what_the_file_shows():
    log = mixed(1.5)

    def shown(model):
        return [
            (entry.status.record, entry.frames, sorted((str(s.kind), len(s)) for s in entry.store.all_series))
            for entry in model.charges
        ]

    live = model_of(monitor_of(log).follow(batches(log, range(0, len(log.rows), 5))))
    assert shown(live) == shown(model_of(read_at_once(log.capture())))


def reported(log, time_s, can_id, data):
    log = log.until(time_s)
    return log.frame(time_s, can_id, data).frame(time_s + 0.25, can_id, data)


def waiting(protocol, prompt, seconds, report):
    """The charge up to a message, which is then repeated with no answer."""
    can_id, data, _, at_s = ROWS[protocol][prompt]
    log = charge(protocol).until(at_s)
    for number in range(int(seconds / 0.25) + 1):
        send(log, at_s + 0.25 * number, can_id, data)
    return reported(log, at_s + seconds + 0.05, *report)


@pytest.mark.parametrize(
    ("protocol", "prompt", "limit_s", "report", "rule", "blame"),
    [
        (SZDB, "CRM0", 10, (0x1404F4E5, "01"), "timeout.brm", "bms"),
        (SZDB, "CRM0", 0.06, (0x1404F4E5, "01"), "timeout.brm", "bms"),
        (SZDB, "BRM", 10, (0x1404E5F4, "04"), "timeout.crm", "charger"),
        (SZDB, "CRM1", 10, (0x1404F4E5, "02"), "timeout.bvm", "bms"),
        (SZDB, "BVM", 10, (0x1405F4E5, "01"), "timeout.bcp", "bms"),
        (SZDB, "BP2", 10, (0x1405E5F4, "04"), "timeout.cml", "charger"),
        (SZDB, "CML", 10, (0x1405F4E5, "02"), "timeout.bro", "bms"),
        (SZDB, "BRO", 10, (0x1405E5F4, "08"), "timeout.cro", "charger"),
        (SZDB, "CRO", 10, (0x141BF4E5, "01"), "timeout.bcl", "bms"),
        (DRAFT, "CRM0", 5, (0x101FF4E5, "01 00 00"), "timeout.brm", "bms"),
        (DRAFT, "BRM", 5, (0x101EE5F4, "04 00 00 00"), "timeout.crm", "charger"),
        (DRAFT, "CRM1", 5, (0x101FF4E5, "02 00 00"), "timeout.bcp", "bms"),
        (DRAFT, "BCP", 5, (0x101EE5F4, "00 01 00 00"), "timeout.cml", "charger"),
        (DRAFT, "CML", 5, (0x101FF4E5, "00 01 00"), "timeout.bro", "bms"),
        (DRAFT, "BRO", 5, (0x101EE5F4, "00 02 00 00"), "timeout.cro", "charger"),
        (DRAFT, "CRO", 5, (0x101FF4E5, "00 02 00"), "timeout.bcs", "bms"),
    ],
)
def test_a_wait_that_runs_out(protocol, prompt, limit_s, report, rule, blame):
    session = waiting(protocol, prompt, limit_s, report).session()
    assert (session["protocol"], session["outcome"], session["blame"]) == (protocol, "failed", blame)
    assert (rule, "error", blame) in found(session)
    assert {finding["clause"] for finding in session["findings"]} <= {None, EDITIONS[protocol].title}


@pytest.mark.parametrize(
    ("protocol", "name", "after_s", "report", "blame"),
    [
        (SZDB, "BCL", 10.1, (0x141BF4E5, "01"), "bms"),
        (SZDB, "BCS", 10.1, (0x141BF4E5, "01"), "bms"),
        (SZDB, "CCS", 10.1, (0x141BE5F4, "04"), "charger"),
        (DRAFT, "BCL", 0.11, (0x101FF4E5, "00 00 01"), "bms"),
        (DRAFT, "CCS", 0.11, (0x101EE5F4, "00 00 01 00"), "charger"),
        (QCT, "DEMAND", 0.11, (BOUND["CERROR"], "01"), "bms"),
        (QCT, "OUTPUT", 5.1, (0x10FF05F4, "01 00 00 00"), "charger"),
    ],
)
def test_a_message_that_ceases(protocol, name, after_s, report, blame):
    log = reported(ceasing(charge(protocol, 20), protocol, name, 3), 3 + after_s, *report)
    session = log.session(options=ALL_BOUND)
    assert (session["outcome"], session["blame"], session["cause"]) == (
        "failed",
        blame,
        f"timeout.{name.lower()}",
    )


def test_what_has_no_id_is_never_missed_and_is_listed_with_period_and_length():
    session = ceasing(charge(QCT), QCT, "DEMAND", 3).session()
    assert (session["outcome"], faults(session)) == ("completed", [])
    texts = [finding["text"] for finding in session["findings"] if finding["rule"] == "capture.unknown_id"]
    assert "18A4E5F4 from the vehicle is no known message: 5 bytes, every 50 ms." in texts
    assert any(text.startswith("18FFA3E5 from the charger") for text in texts)


def test_an_error_message_whose_layout_is_unknown_blames_nobody():
    session = reported(charge(QCT), 4, 0x10FF05F4, "01 00 00 00").session()
    assert verdict(session) == ("failed", None, None)
    assert "layout is not known" in session["summary"]


@pytest.mark.parametrize(
    ("protocol", "data", "expected"),
    [
        (SZDB, {"BST": "00 04 00"}, ("completed", "bms", None)),
        (SZDB, {"BST": "00 01 00"}, ("failed", "bms", "bms")),
        (SZDB, {"BST": None, "CST": "00 01 00"}, ("failed", "charger", "charger")),
        (SZDB, {"BST": None, "CST": "00 20 00", "BS2": "49 49"}, ("failed", "charger", "charger")),
        (SZDB, {"BST": None, "CST": "00 00 00", "BS2": "49 49"}, ("failed", "charger", "bms")),
        (DRAFT, {"BST": None, "CST": "00 00 08"}, ("completed", "charger", None)),
        (DRAFT, {"BST": "00 00 02"}, ("failed", "bms", None)),
        (QCT, {"BACM": "00 01 00 0C"}, ("failed", "bms", "bms")),
        (QCT, {"BACM": "00 00 00 03"}, ("completed", "charger", None)),
        (QCT, {"BACM": "00 00 00 00"}, ("failed", "charger", None)),
    ],
)
def test_stop_reasons_and_alarms(protocol, data, expected):
    assert verdict(charge(protocol, **data).session()) == expected


def test_an_error_frame_of_szdb_with_no_bit_set_is_no_error():
    log = charge(SZDB)
    for second in range(8):
        log.frame(second + 0.06, 0x141BF4E5, "00").frame(second + 0.07, 0x1404E5F4, "F8")
    assert (verdict(log.session()), faults(log.session())) == (("completed", "bms", None), [])


def test_szdb_may_charge_with_either_sign_or_at_constant_power_and_may_pad():
    positive = {
        "BCL": "42 0E E8 80 6D 7E 02 FF",
        "BCS": "E4 0C E8 80 46 2D 42 FF",
        "CCS": "E4 0C E8 80 05 00 00 00",
    }
    for data in (positive, {"BCL": "42 0E 00 7D B6 7B 04"}):
        session = charge(SZDB, **data).session()
        assert (faults(session), session["peak_kw"]) == ([], 33)
        assert session["limited_s"]["vehicle"] == session["charging_s"]


def test_the_value_rules_hold_for_them_too():
    session = charge(DRAFT, CCS="E4 0C 64 19 05 00", BCS="E4 0C 64 19 4B 50 2D 42").session()
    assert one(session, "value.output_above_demand")["measured"] == "150 A"


def test_an_assumed_scale_is_marked_everywhere_and_raises_no_alarm(sniffer, tmp_path):
    log = charge(QCT, BCSM="FE FE 00 00 FE 00 C8 FE")
    assert faults(log.session(options=ALL_BOUND)) == []
    path = charge(QCT).write(tmp_path / "qct.log")
    assert "voltage=330.0V(assumed)" in sniffer("decode", path).out
    assert "soc" in json.loads(sniffer("decode", path, "--json", "-m", "bcsm").out.splitlines()[0])["assumed"]
    assert "SOC 45 % (scale assumed)" in sniffer("check", path).out
    sniffer("export", path, "-o", tmp_path / "trace")
    assert pq.read_table(tmp_path / "trace/signals/qct842/BCSM").field("soc").metadata[b"assumed"] == b"true"
    assert "measured_current" in analyze(path).charging().attrs["assumed"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("BCL=18A4E5F4", "the messages without an id are CRM, BMSID"),
        ("DEMAND=18A4F4E5", "goes from 0xF4 to 0xE5"),
        ("DEMAND=183DE5F4", "that is the id of BCSM"),
        ("DEMAND=123", "29-bit id"),
        ("OUTPUT=18A5F4E5:mode-last", "only DEMAND takes a layout"),
    ],
)
def test_a_wrong_binding_is_named(sniffer, text, cause):
    result = sniffer("check", "any.log", "--bind", text)
    assert (result.code, cause in result.err, result.err.count("\n")) == (2, True, 1)


def test_a_binding_may_be_a_line_of_the_configuration_and_goes_into_a_dbc(sniffer, tmp_path):
    (config := tmp_path / "site.toml").write_text('bind = ["OUTPUT=18A5F4E5"]')
    assert set(
        analyze(charge(QCT).write(tmp_path / "a.log"), config=config).signals("OUTPUT")["current"]
    ) == {-100}
    sniffer("dbc", "-o", tmp_path, "--protocol", QCT, "--bind", "OUTPUT=18A5F4E5")
    assert f"BO_ {0x98A5F4E5} OUTPUT:" in (tmp_path / "qct842.dbc").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("size", [SMALL, LARGE])
@pytest.mark.parametrize(
    ("protocol", "values", "message"),
    [
        (SZDB, "Current 100.0 A 100.0 A 99.5 A", "BP1"),
        (DRAFT, "Max voltage 500.0 V 365.0 V", "BSM"),
        (QCT, "Voltage - - ~330.0 V", "BCSM"),
    ],
)
@in_a_loop
async def test_the_screen(size, protocol, values, message):
    async with viewing(charge(protocol), size) as user:
        await user.sees("COMPLETED", EDITIONS[protocol].title, values, "handshake configuration charging end")
        await user.press("2", message)
        await user.press("3", "(assumed)" if protocol == QCT else "output")


@pytest.mark.parametrize("protocol", [SZDB, DRAFT])
@pytest.mark.parametrize(
    ("fault", "blame"),
    [("none", None), ("ccs-timeout", "charger"), ("bcl-timeout", "bms"), ("battery-hot", "bms")],
)
def test_the_simulator(sniffer, tmp_path, protocol, fault, blame):
    sniffer(
        "simulate",
        "-o",
        path := tmp_path / "a.log",
        "--protocol",
        protocol,
        "--fault",
        fault,
        "--duration",
        8,
    )
    (session,) = json.loads(sniffer("check", path, "--json").out)["captures"][0]["sessions"]
    assert (session["protocol"], session["blame"], bool(faults(session))) == (protocol, blame, bool(blame))


@pytest.mark.parametrize("protocol", [SZDB, DRAFT])
def test_elcon_commands_beside_a_charge_are_no_bcp(protocol):
    log = charge(protocol) + elcon(1.03)
    assert faults(log.session()) == []
    assert sum(line["message"] == "BCP" for line in log.decode()) == 1


@pytest.mark.parametrize(("stamp", "blame"), [(float, "charger"), (int, "charger"), (lambda _: 0, None)])
def test_a_stop_with_no_reason_after_the_charger_fell_silent_is_no_success(stamp, blame):
    log = reported(ceasing(charge(SZDB, 20), SZDB, "CCS", 3), 12.7, 0x1419E5F4, "00 00 00")
    assert verdict(log.retimed(stamp).session()) == ("failed", "bms", blame)


def test_a_few_lost_frames_are_no_timeout_of_100_ms():
    log = charge(DRAFT).without(lambda time_s, can_id, _: can_id == 0x1810E5F4 and 3 < time_s < 3.12)
    assert found(log.session(), "timeout.") == [("timeout.bcl", "info", None)]


def test_a_mistyped_id_accuses_nobody():
    session = charge(QCT).session(options=load_options(bind=["OUTPUT=18FF02E5"]))
    assert (session["outcome"], faults(session)) == ("completed", [("capture.bound_unseen", "warning", None)])


@pytest.mark.parametrize(("protocol", "data"), [(DRAFT, {"BRO": "00"}), (QCT, {"BCRM": "00"})])
def test_a_vehicle_that_cannot_charge_says_so(protocol, data):
    session = charge(protocol, **data).until(0.35).session()
    assert (session["outcome"], session["blame"], session["cause"]) == ("failed", None, "fault.refused")


def test_an_error_message_of_the_draft_with_no_bit_set_is_no_error():
    log = charge(DRAFT).frame(2, 0x101EE5F4, "00 00 00 00").frame(3, 0x101FF4E5, "00 00 00")
    assert (log.session()["retries"], faults(log.session())) == (0, [])


def test_a_message_whose_id_has_no_destination_belongs_to_its_sender():
    capture = Log().frame(0, 0x18FFA3E5, "00" * 8).check(ALL_BOUND, protocol="qct842")
    assert [(session["first_frame"], session["outcome"]) for session in capture["sessions"]] == [
        (1, "incomplete")
    ]
