"""Sequence, periods, formats, values and transport faults."""

import pytest

from tests.charges import DATA, Charge
from tests.logs import BMS_CONTROL, BMS_DATA, CHARGER_CONTROL, IDS, Log, found, one


@pytest.mark.parametrize(
    ("step", "party", "good_ms", "bad_ms"),
    [
        ("CCS", "charger", 54, 56),
        ("BCL", "bms", 46, 44),
        ("BSM", "bms", 274, 277),
        ("BCS", "bms", 226, 223),
        ("CST", "charger", 12.8, 13.2),
    ],
)
def test_period(step, party, good_ms, bad_ms):
    def findings(period_ms):
        return found(Charge(BSD=0.3, periods={step: period_ms / 1000}).session())

    assert findings(good_ms) == []
    assert findings(bad_ms) == [(f"period.{step.lower()}", "warning", party)]


def test_a_period_finding_says_what_was_measured():
    finding = one(Charge(periods={"CCS": 0.069}).session(), "period.ccs")
    assert (finding["expected"], finding["measured"], finding["message"]) == ("50 ms", "69 ms", "CCS")


@pytest.mark.parametrize(
    ("year", "period_s", "is_wrong"),
    [(2015, 10, False), (2015, 1, True), (2011, 1, False), (2011, 10, False), (2011, 3, True)],
)
def test_the_period_of_cell_lists_depends_on_the_edition(year, period_s, is_wrong):
    log = Charge(year, seconds=62).repeat("BMT", "4B 4B 4C 4B 4B 4B 4B 4B 4B", 2.1, 61, period_s)
    assert found(log.session(), "period.") == [("period.bmt", "warning", "bms")] * is_wrong


@pytest.mark.parametrize(
    ("step", "before", "party"),
    [
        ("BRM", "CRM00", "bms"),
        ("CRMAA", "BRM", "charger"),
        ("BCP", "CRMAA", "bms"),
        ("CML", "BCP", "charger"),
        ("BRO00", "CML", "bms"),
        ("CRO00", "BROAA", "charger"),
        ("BCL", "CROAA", "bms"),
        ("BCS", "CROAA", "bms"),
        ("CCS", "BCL", "charger"),
        ("BSM", "CCS", "bms"),
        ("BSD", "CST", "bms"),
    ],
)
def test_a_message_before_what_starts_it(step, before, party):
    charge = Charge(seconds=1, **{before: 0.9})
    session = charge.send(charge.at[before] - 0.05, step[:3], DATA[step]).session()
    assert ("sequence.early", "warning", party) in found(session)
    assert step[:3] in [
        finding["message"] for finding in session["findings"] if finding["rule"] == "sequence.early"
    ]


@pytest.mark.parametrize(
    ("step", "end", "party", "allowed_s"),
    [
        ("CHM", "CRM00", "charger", 0.275),
        ("BHM", "CRM00", "bms", 0.275),
        ("CRMAA", "BCP", "charger", 0.275),
        ("CML", "BROAA", "charger", 0.275),
        ("BROAA", "CROAA", "bms", 0.275),
        ("CROAA", "BCS", "charger", 0.275),
        ("BCL", "BST", "bms", 0.1),
        ("CCS", "BST", "charger", 0.1),
        ("BSM", "BST", "bms", 0.275),
        ("BST", "CST", "bms", 0.1),
        ("CST", "BSD", "charger", 0.1),
    ],
)
def test_a_message_after_what_ends_it(step, end, party, allowed_s):
    def findings(trailing_s):
        charge = Charge(seconds=1)
        return found(charge.send(charge.at[end] + trailing_s, step[:3], DATA[step]).session())

    assert findings(allowed_s - 0.02) == []
    assert findings(allowed_s + 0.02) == [("sequence.late", "warning", party)]


def test_one_more_brm_is_allowed_but_not_two():
    charge = Charge(CML=1.5)
    assert found(charge.send(charge.at["CRMAA"] + 0.3, "BRM", DATA["BRM"]).session()) == []
    assert found(charge.send(charge.at["CRMAA"] + 0.6, "BRM", DATA["BRM"]).session()) == [
        ("sequence.late", "warning", "bms")
    ]


def test_the_sequence_of_2011_is_informative():
    charge = Charge(2011)
    assert found(charge.send(charge.at["BST"] + 0.2, "CCS", charge.data["CCS"]).session()) == [
        ("sequence.late", "info", "charger")
    ]


def test_a_mandatory_message_that_is_absent():
    session = Charge().without(lambda _, can_id, data: can_id == IDS["CML"]).session()
    assert found(session) == [("sequence.missing", "warning", None)]
    assert session["findings"][0]["message"] == "CML"


def test_not_ready_may_be_skipped():
    log = Charge().without(lambda _, can_id, data: can_id in (IDS["BRO"], IDS["CRO"]) and data == b"\x00")
    assert found(log.session()) == []


@pytest.mark.parametrize(
    ("year", "data", "expected"),
    [
        (2015, {"CCS": "A0 0F B8 0B 00 00 FD FF"}, []),
        (2015, {"BCL": "A5 10 B8 0B 02 FF FF FF"}, [("format.length", "warning", "bms")]),
        (2011, {"BCL": "A5 10 B8 0B 02 00 00 00"}, []),
        (2015, {"BSM": "42 4B 01 4A 1B 00"}, [("format.length", "warning", "bms")]),
        (2015, {"BRM": DATA["BRM"][: -len(" 10 0A 0B 07 DF FF FF FF")]}, [("format.length", "info", "bms")]),
        (2015, {"CCS": "A0 0F B8 0B 00 00 01"}, [("format.fill", "info", "charger")]),
        (2015, {"CHM": "00 01 01"}, [("format.version", "info", "charger")]),
        (2015, {"BCL": "A5 10 B8 0B 03"}, [("value.code", "warning", "bms")]),
        (2015, {"BCS": "A0 0F B8 0B 4F 11 32 58 02"}, []),
        (2015, {"BCS": "A0 0F B8 0B 4F 11 65 0A 00"}, [("value.range", "warning", "bms")]),
        (2015, {"BCS": "A0 0F B8 0B 4F 11 32 59 02"}, [("value.range", "warning", "bms")]),
        (2015, {"BCS": "A0 0F B8 0B 4F 11 FF FF FF"}, []),
        (2015, {"BSM": "42 4B 80 4A 1B 00 D0"}, [("value.range", "info", "bms")]),
        (2015, {"BCL": "4D 1D B8 0B 02"}, []),
        (2011, {"BCL": "4D 1D B8 0B 02"}, [("value.range", "warning", "bms")]),
        (2015, {"CCS": "A0 0F 3D F8 00 00 FD"}, [("value.current_coding", "warning", "charger")]),
    ],
)
def test_content(year, data, expected):
    assert found(Charge(year, seconds=1, data=data).session()) == expected


def test_a_wrongly_coded_current_stays_out_of_the_energy():
    assert Charge(data={"CCS": "A0 0F 3D F8 00 00 FD"}).session()["energy_source"] == "statistics"


def test_priority():
    finding = one(Charge().changed("BST", can_id=0x181956F4).session(), "format.priority")
    assert (finding["message"], finding["party"], finding["expected"], finding["measured"]) == (
        "BST",
        "bms",
        "4",
        "6",
    )


def test_a_log_that_pads_every_frame_is_not_judged_for_lengths():
    log = Log((row[0], row[1], row[2].ljust(8, b"\x07"), *row[3:]) for row in Charge().rows)
    assert found(log.session()) == [("capture.padded", "info", None)]


def without_transport(from_s):
    return Charge().without(lambda time_s, can_id, _: can_id >> 16 in (0x1CEC, 0x1CEB) and from_s < time_s)


def test_bcs_cut_to_one_frame_is_reported_but_no_timeout_if_the_charger_takes_it():
    log = without_transport(2)
    for step in range(29):
        log.frame(2.1 + step / 4, 0x1C1156F4, DATA["BCS"][:23])
    assert found(log.session()) == [("format.no_transport", "warning", "bms")]


RTS, CTS, ACK = (
    "1CEC56F4 10 09 00 02 FF 00 11 00",
    "1CECF456 11 02 01 FF FF 00 11 00",
    "1CECF456 13 09 00 02 FF 00 11 00",
)
FIRST, SECOND = "1CEB56F4 01 A0 0F B8 0B 4F 11 32", "1CEB56F4 02 0A 00 FF FF FF FF FF"


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        ([RTS], ("transport.no_cts", "warning", "charger")),
        ([RTS, "1CEC56F4 FF FF FF FF FF 00 11 00"], ("transport.no_cts", "warning", "charger")),
        ([RTS, CTS, FIRST], ("transport.stalled", "warning", "bms")),
        ([RTS, "1CECF456 11 00 FF FF FF 00 11 00"], ("transport.stalled", "warning", "charger")),
        ([RTS, "1CECF456 FF 02 FF FF FF 00 11 00"], ("transport.aborted", "warning", "charger")),
        ([RTS, CTS, FIRST, "1CECF456 FF 03 FF FF FF 00 11 00"], ("transport.aborted", "warning", None)),
        (
            ["1CEC56F4 10 C0 00 1C FF 00 15 00", "1CECF456 FF 02 FF FF FF 00 15 00"],
            ("transport.aborted", "info", "charger"),
        ),
        ([RTS, f"+0.21 {CTS}", FIRST, SECOND, ACK], ("transport.slow", "warning", "charger")),
        ([RTS, CTS, FIRST, f"+0.21 {SECOND}", ACK], ("transport.slow", "warning", "bms")),
        ([RTS, f"+0.19 {CTS}", FIRST, SECOND, ACK], None),
        ([RTS, CTS, SECOND, FIRST, ACK], ("transport.irregular", "warning", "bms")),
        (
            [RTS, CTS, FIRST, SECOND, "1CECF456 13 09 00 07 FF 00 11 00"],
            ("transport.irregular", "warning", "charger"),
        ),
        ([RTS, CTS, FIRST, FIRST, SECOND, ACK], ("transport.repeated", "info", None)),
        (["1CEC56F4 10 09 00"], ("transport.malformed", "warning", "bms")),
        (
            ["1CECFFF4 20 09 00 02 FF 00 11 00", FIRST.replace("56", "FF"), SECOND.replace("56", "FF")],
            ("transport.broadcast", "info", "bms"),
        ),
        ([RTS, CTS, FIRST, SECOND], None),
    ],
)
def test_one_odd_transfer(frames, expected):
    log = Charge().without(
        lambda time_s, can_id, _: can_id in (BMS_CONTROL, BMS_DATA, CHARGER_CONTROL) and 3.9 < time_s < 4.4
    )
    odd = Log.parse("\n".join(frames)).retimed(lambda time_s: time_s + 4)
    assert found((log + odd).session()) == ([expected] if expected else [])


def test_acknowledgements_that_keep_failing():
    log = Charge().without(
        lambda time_s, can_id, data: can_id == CHARGER_CONTROL and data[0] == 0x13 and time_s > 2
    )
    assert found(log.session()) == [("transport.no_ack", "warning", "charger")]


def test_a_transfer_left_unfinished_at_the_stop_is_no_fault():
    charge = Charge()
    assert (
        found(
            (
                charge + Log.parse(f"{RTS}\n{CTS}").retimed(lambda time_s: time_s + charge.at["BST"] - 0.03)
            ).session()
        )
        == []
    )


def test_a_vehicle_that_never_sends_bsm():
    assert found(Charge(seconds=4.9).silenced("BSM", 0).session()) == []
    assert found(Charge(seconds=5.2).silenced("BSM", 0).session()) == [("sequence.missing", "warning", "bms")]


def test_statistics_after_a_stop_that_was_not_answered():
    assert one(Charge().silenced("CST", 0).session(), "sequence.missing")["message"] == "CST"


def test_statistics_are_missing_only_if_the_log_goes_on():
    log = Charge().without(lambda _, can_id, data: can_id in (IDS["BSD"], IDS["CSD"]))
    assert found(log.session()) == []
    first, _ = (log + Charge().retimed(lambda time_s: time_s + 20)).check()["sessions"]
    assert [finding["message"] for finding in first["findings"]] == ["BSD", "CSD"]


def test_a_log_that_begins_between_cml_and_cts_accuses_nobody():
    log = Log().send(0, "BRO", "00").send(0.1013, "CTS", "FF" * 7).send(0.2, "CML", DATA["CML"])
    assert found(log.session()) == []


def test_a_message_that_keeps_pausing_within_its_timeout():
    log = Charge().without(lambda time_s, can_id, _: can_id == IDS["BCL"] and time_s > 2 and time_s % 1 < 0.6)
    assert found(log.session()) == [("period.bcl", "warning", "bms")]


def test_a_log_that_begins_during_the_precharge_accuses_nobody():
    charge = Charge(CROAA=4)
    assert found(charge.since(charge.at["CRO00"] + 0.24).session()) == []


def test_a_finding_without_a_number_still_says_what_was_expected_and_seen():
    finding = one(Charge().silenced("CML", 0).session(), "sequence.missing")
    assert (finding["expected"], finding["measured"]) == ("CML", "not in the log")


@pytest.mark.parametrize(
    ("code", "data", "party"),
    [
        ("BEM", "F0 F0 F1 FC", "bms"),
        ("CEM", "FC F0 C4 FC", "charger"),
        ("BSD", DATA["BSD"], "bms"),
        ("CSD", DATA["CSD"], "charger"),
    ],
)
def test_a_message_that_goes_on_into_the_next_handshake(code, data, party):
    def late(trailing_s):
        log = Charge().until(4).repeat("CEM", "FC F0 C4 FC", 4, 4.1, 0.25) + Charge().since(1.05).retimed(
            lambda time_s: time_s + 4
        )
        session = log.repeat(code, data, 4.2, 5.1 + trailing_s, 0.25).session()
        return [(f["message"], f["party"]) for f in session["findings"] if f["rule"] == "sequence.late"]

    assert late(0.2) == []
    assert late(1) == [(code, party)]


@pytest.mark.parametrize(
    ("code", "data", "end", "party"),
    [
        ("CRM", DATA["CRM00"], "BRM", "charger"),
        ("BCP", DATA["BCP"], "CML", "bms"),
        ("CTS", "FF" * 7, "BROAA", "charger"),
        ("BCS", DATA["BCS"], "BST", "bms"),
    ],
)
def test_the_other_messages_end_too(code, data, end, party):
    charge = Charge(CRMAA=2)
    session = charge.repeat(code, data, charge.at[end] - 0.01, charge.at[end] + 1.3, 0.25).session()
    assert (one(session, "sequence.late")["message"], one(session, "sequence.late")["party"]) == (code, party)
