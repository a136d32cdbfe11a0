"""Simulated charges whose outcome and blame are known from how they are built, and what loggers do to them.

The bytes are literal, from the standard's tables: neither the simulator nor the protocol tables have a part.
"""

import math
from collections.abc import Callable
from functools import partial
from random import Random
from typing import NamedTuple

from sniffer.capture.frames import ERROR
from tests.charges import DATA, Charge, reporting
from tests.logs import BMS_CONTROL, BMS_DATA, CHARGER_CONTROL, IDS, Log

RESUMED = "8 a timeout, then a new handshake and a good end"
FAULT_STOP = "10 00 F0 F0"
CCS_LATE, BCL_LATE, BRM_LATE = ("BEM", "F0 F0 F1 FC"), ("CEM", "FC F0 C4 FC"), ("CEM", "FD F0 C0 FC")
_IDLE = {"CCS": "A0 0F A0 0F 00 00 FD", "BCS": "A0 0F A0 0F 4F 11 32 0A 00"}
_PROMPT = ("BHM", "BRM", "CRMAA", "BCP", "CML", "BRO00", "CRO00", "BCS", "CCS", "BSD", "CSD")


class Dice(Random):
    """What varies with the seed."""

    def __init__(self, seed, years):
        super().__init__(seed)
        self.year = years[seed % len(years)]

    def charge(self, **options):
        waits = {step: self.uniform(0.02, 0.09) for step in _PROMPT}
        waits |= {"BROAA": self.uniform(0.3, 3), "CROAA": self.uniform(0.3, 4)}
        waits |= {"CRM00": self.uniform(1, 9)} if self.year == 2015 else {}
        return Charge(self.year, **({"seconds": self.uniform(12, 20)} | waits | options))

    def late(self, limit_s):
        """When a side reports a timeout: within what conformance testers allow."""
        return limit_s + self.uniform(0.06, 0.19)

    def moment(self, charge):
        return charge.at["CCS"] + self.uniform(3, 6)


class Scenario(NamedTuple):
    group: str
    build: Callable[[Dice], Log]
    outcome: str
    blame: str | None
    years: tuple[int, ...]


SCENARIOS: dict[str, Scenario] = {}


def scenario(group, name, outcome, blame=None, years=(2015, 2011)):
    def register(build):
        SCENARIOS[name] = Scenario(group, build, outcome, blame, years)
        return build

    return register


def changed_from(log, start_s, code, data):
    return log.until(start_s) + log.since(start_s).changed(code, data)


def with_values(log, start_s, code, first_byte, content):
    """Other bytes in a message from this time on. BCS has them in its first packet."""
    can_id, at = (BMS_DATA, first_byte + 1) if code == "BCS" else (IDS[code], first_byte)
    new = bytes.fromhex(content)

    def is_changed(time_s, other_id, data):
        return time_s >= start_s and other_id == can_id and (code != "BCS" or data[0] == 1)

    return Log(
        (*row[:2], row[2][:at] + new + row[2][at + len(new) :], *row[3:]) if is_changed(*row[:3]) else row
        for row in log.rows
    )


def silent(log, address, start_s):
    return log.without(lambda time_s, can_id, _: can_id & 0xFF == address and time_s > start_s)


def stopped(log, time_s, reason=FAULT_STOP):
    """The log up to this time, when the charger stops and the vehicle answers."""
    return (
        log.until(time_s)
        .repeat("CST", reason, time_s, time_s + 0.2, 0.01)
        .repeat("BST", "40 00 00 F0", time_s + 0.023, time_s + 0.2, 0.01)
    )


def _flag(rest, start_bit, state=1):
    size = len(content := bytes.fromhex(rest))
    return (int.from_bytes(content, "little") | state << start_bit).to_bytes(size, "little").hex()


def _never_comes(step, prompt, limit_s, report, dice):
    charge = dice.charge(**{step: limit_s + 3})
    start_s = max(charge.at[name] for name in prompt.split())
    return reporting(charge, start_s + dice.late(limit_s), *report)


for step, prompt, limit_s, report, blame in (
    ("BRM", "CRM00", 5, BRM_LATE, "bms"),
    ("BCP", "CRMAA", 5, ("CEM", "FC F1 C0 FC"), "bms"),
    ("BRO00", "CML", 5, ("CEM", "FC F4 C0 FC"), "bms"),
    ("BROAA", "CML", 60, ("CEM", "FC F4 C0 FC"), "bms"),
    ("BCL", "CROAA BCS", 1, BCL_LATE, "bms"),
    ("BCS", "CROAA", 5, ("CEM", "FC F0 C1 FC"), "bms"),
    ("CRM00", "BHM", 30, ("BEM", "F1 F0 F0 FC"), "charger"),
    ("CRMAA", "BRM", 5, ("BEM", "F4 F0 F0 FC"), "charger"),
    ("CML", "BCP", 5, ("BEM", "F0 F1 F0 FC"), "charger"),
    ("CRO00", "BROAA", 5, ("BEM", "F0 F4 F0 FC"), "charger"),
    ("CROAA", "BROAA", 60, ("BEM", "F0 F4 F0 FC"), "charger"),
    ("CCS", "BCL BCS", 1, CCS_LATE, "charger"),
):
    years = (2015,) if step == "CRM00" else (2015, 2011)
    build = partial(_never_comes, step, prompt, limit_s, report)
    scenario("timer", f"{step} never comes", "failed", blame, years)(build)


def _ceases(step, limit_s, report, dice):
    charge = dice.charge(**({"CROAA": 20} if step == "BROAA" else {}))
    start_s = charge.at[step] + dice.uniform(1, 4)
    ids = (IDS[step[:3]],) if step != "BCS" else (BMS_CONTROL, BMS_DATA, CHARGER_CONTROL)
    log = charge.without(lambda time_s, can_id, _: can_id in ids and time_s > start_s)
    return reporting(log, start_s + dice.late(limit_s), *report)


for step, limit_s, report, blame, years in (
    ("BROAA", 5, ("CEM", "FC F4 C0 FC"), "bms", (2015,)),
    ("BCL", 1, BCL_LATE, "bms", (2015, 2011)),
    ("BCS", 5, ("CEM", "FC F0 C1 FC"), "bms", (2015, 2011)),
    ("CCS", 1, CCS_LATE, "charger", (2015, 2011)),
):
    scenario("timer", f"{step} ceases", "failed", blame, years)(partial(_ceases, step, limit_s, report))


def _no_ending(step, prompt, limit_s, report, dice):
    charge = dice.charge(charger_stops=step in ("BST", "BSD"), **{step: limit_s + 3})
    return reporting(charge, charge.at[prompt] + dice.late(limit_s), *report)


for step, prompt, limit_s, report in (
    ("BST", "CST", 5, ("CEM", "FC F0 D0 FC")),
    ("BSD", "CST", 10, ("CEM", "FC F0 C0 FD")),
    ("CST", "BST", 5, ("BEM", "F0 F0 F4 FC")),
    ("CSD", "BSD", 10, ("BEM", "F0 F0 F0 FD")),
):
    build = partial(_no_ending, step, prompt, limit_s, report)
    scenario("timer", f"15 {step} never ends the charge", "completed")(build)


def _stop_flag(code, bit, dice):
    rest = "00 00 00 F0" if code == "BST" else "00 00 F0 F0"
    return dice.charge(charger_stops=code == "CST", data={code: _flag(rest, bit)})


# A fault of the plug, or of a value that either side may have got wrong, is nobody's.
for code, blame, bits in (
    ("BST", "bms", (8, 10, 12, 16, 18, 22)),
    ("BST", None, (14, 20, 24, 26)),
    ("CST", "charger", (4, 8, 12, 14, 16, 18)),
    ("CST", None, (10, 24, 26)),
):
    for bit in bits:
        years = (2015,) if code == "BST" and bit in (18, 20, 22) else (2015, 2011)
        scenario("flag", f"14 {code} bit {bit}", "failed", blame, years)(partial(_stop_flag, code, bit))


def _alarm(bit, state, dice):
    charge = dice.charge(charger_stops=True, data={"CST": FAULT_STOP})
    return changed_from(
        charge, charge.at["CST"] - dice.uniform(0.3, 0.9), "BSM", _flag(DATA["BSM"], bit, state)
    )


for bit, state in ((40, 1), (40, 2), (42, 1), (42, 2), (44, 1), (46, 1), (48, 1), (50, 1)):
    scenario("flag", f"12 BSM bit {bit} is {state}", "failed", "bms")(partial(_alarm, bit, state))


@scenario("pattern", "1 vehicle silent", "failed", "bms")
def _(dice):
    charge = dice.charge(CRM00=5.02, BRM=9)
    return reporting(silent(charge, 0xF4, -1), charge.at["CRM00"] + dice.late(5), *BRM_LATE)


@scenario("pattern", "2 insulation test fails", "failed", None, (2015,))
def _(dice):
    return stopped(dice.charge(CRM00=25), dice.uniform(3, 20))


@scenario("pattern", "3 RTS without CTS", "failed", "charger")
def _(dice):
    charge = dice.charge(BRM=9)
    start_s, end_s = charge.at["CRM00"] + 0.03, charge.at["CRM00"] + dice.late(5)
    return reporting(charge.repeat("BRM", charge.data["BRM"], start_s, end_s, 0.25, False), end_s, *BRM_LATE)


@scenario("pattern", "3 BRM never acknowledged", "failed", "charger")
def _(dice):
    charge = dice.charge(BRM=9)
    start_s, end_s = charge.at["CRM00"] + 0.03, charge.at["CRM00"] + dice.late(5)
    log = charge.repeat("BRM", charge.data["BRM"], start_s, end_s, 0.25)
    return reporting(
        log.without(lambda _, can_id, data: can_id == CHARGER_CONTROL and data[0] == 0x13), end_s, *BRM_LATE
    )


@scenario("pattern", "4 BRM of an unknown version is refused", "failed", "bms", (2015,))
def _(dice):
    charge = dice.charge(CRMAA=9, data={"BRM": "07 03 00" + DATA["BRM"][8:]})
    return stopped(charge, charge.at["BRM"] + dice.uniform(0.5, 3))


@scenario("pattern", "4 a sound BRM is refused", "failed")
def _(dice):
    charge = dice.charge(CRMAA=9)
    return stopped(charge, charge.at["BRM"] + dice.uniform(0.5, 3))


@scenario("pattern", "5 ranges do not overlap", "failed", None, (2015,))
def _(dice):
    # The charger gives 500 to 950 V, and the battery takes 426.1 V at most.
    charge = dice.charge(BROAA=9, data={"CML": "1C 25 88 13 DC 05 A0 0F"})
    return stopped(charge, charge.at["CML"] + dice.uniform(0.5, 3))


@scenario("pattern", "7 precharge fails", "failed")
def _(dice):
    charge = dice.charge(CROAA=30)
    return stopped(charge, charge.at["BROAA"] + dice.uniform(2, 20))


@scenario("pattern", "6 the vehicle tires of waiting for CRO", "failed", None, (2015,))
def _(dice):
    charge = dice.charge(CROAA=70)
    return reporting(charge, charge.at["BROAA"] + dice.uniform(20, 55), "BST", "00 00 40 F0", 0.2)


@scenario("pattern", "10 the vehicle tires of getting no current", "failed", None, (2015,))
def _(dice):
    return dice.charge(data=_IDLE | {"BST": "00 00 40 F0"})


@scenario("pattern", "11 the voltage rises behind an open contactor", "failed")
def _(dice):
    charge = dice.charge(charger_stops=True, data={"CST": "10 00 F0 F4"})
    return with_values(charge, charge.at["CST"] - dice.uniform(0.6, 1.8), "CCS", 0, "94 11 A0 0F")


@scenario("pattern", "8 both sides go deaf", "failed")
def _(dice):
    charge = dice.charge()
    start_s = dice.moment(charge)
    return reporting(charge, start_s, *CCS_LATE).repeat(*BCL_LATE, start_s + 0.03, start_s + 1, 0.25)


@scenario("pattern", "8 BCL ceases, and the charger stops with no CEM", "failed", "bms")
def _(dice):
    charge = dice.charge()
    start_s = dice.moment(charge)
    return stopped(charge.silenced("BCL", start_s), start_s + dice.late(1))


def _falls_silent(address, report, dice):
    charge = dice.charge()
    start_s = dice.moment(charge)
    return reporting(silent(charge, address, start_s), start_s + dice.late(1), *report)


scenario("pattern", "8 charger falls silent", "failed", "charger")(partial(_falls_silent, 0x56, CCS_LATE))
scenario("pattern", "8 vehicle falls silent", "failed", "bms")(partial(_falls_silent, 0xF4, BCL_LATE))


def _false_report(report, dice):
    charge = dice.charge()
    return reporting(charge, dice.moment(charge), *report)


scenario("pattern", "8 CCS flows, yet BEM", "failed", "bms")(partial(_false_report, CCS_LATE))
scenario("pattern", "8 BCL flows, yet CEM", "failed", "charger")(partial(_false_report, BCL_LATE))


@scenario("pattern", "8 both sides quiet", "failed")
def _(dice):
    charge = dice.charge()
    start_s = dice.moment(charge)
    return reporting(charge.until(start_s), start_s + dice.late(1), *CCS_LATE)


@scenario("pattern", "8 error frames", "failed", "bus")
def _(dice):
    charge = dice.charge()
    log = charge.until(start_s := dice.moment(charge))
    for _ in range(20):
        log.frame(start_s + dice.random(), 0x80, "", ERROR)
    return reporting(log, start_s + dice.late(1), *CCS_LATE)


@scenario("pattern", "8 CEM follows BEM", "failed", "charger")
def _(dice):
    log = _ceases("CCS", 1, CCS_LATE, dice)
    end_s = log.ordered()[-1][0]
    return log.repeat(*BCL_LATE, end_s + 0.3, end_s + 1, 0.25)


def _passes_bound(code, first_byte, content, stopper, reason, dice):
    charge = dice.charge(charger_stops=stopper == "CST", data={stopper: reason})
    return with_values(charge, charge.at[stopper] - dice.uniform(0.6, 1.8), code, first_byte, content)


for name, blame, *arguments in (
    ("9 demand of 450 V", "bms", "BCL", 0, "94 11", "CST", FAULT_STOP),
    ("9 demand of 300 A", "bms", "BCL", 2, "E8 03", "CST", FAULT_STOP),
    ("11 output of 450 V", "charger", "CCS", 0, "94 11", "BST", "00 00 00 F4"),
    ("11 output of 140 A", "charger", "CCS", 2, "28 0A", "BST", "00 00 00 F1"),
    ("12 cell at 3.80 V", "bms", "BCS", 4, "7C 11", "CST", FAULT_STOP),
    ("12 battery at 70 degC", "bms", "BSM", 1, "78", "CST", FAULT_STOP),
):
    scenario("pattern", name, "failed", blame)(partial(_passes_bound, *arguments))


@scenario("pattern", "13 pause of 10 min", "failed", "bms", (2015,))
def _(dice):
    idle = {"BSM": "42 4B 01 4A 1B 00 C0", "CCS": "A0 0F A0 0F 00 00 FC", "BCS": "A0 0F A0 0F 4F 11 32 0A 00"}
    return dice.charge(seconds=dice.uniform(600, 605), charger_stops=True, data=idle | {"CST": FAULT_STOP})


@scenario("pattern", RESUMED, "completed", None, (2015,))
def _(dice):
    first, again = _falls_silent(0xF4, BCL_LATE, dice), dice.charge()
    shift_s = first.ordered()[-1][0] + 0.25 - again.at["CRM00"]
    return first + again.since(again.at["CRM00"]).retimed(lambda time_s: time_s + shift_s)


def _good(options, dice):
    return dice.charge(**options)


_AMPS_60 = {"CCS": "A0 0F 48 0D 00 00 FD", "BCS": "A0 0F 48 0D 4F 11 32 0A 00"}
for name, years, options in (
    ("SOC reached", (2015, 2011), {}),
    ("total voltage reached", (2015,), {"data": {"BST": "04 00 00 F0"}}),
    ("cell voltage reached", (2015,), {"data": {"BST": "10 00 00 F0"}}),
    ("manual stop", (2015, 2011), {"charger_stops": True}),
    ("set condition reached", (2015,), {"charger_stops": True, "data": {"CST": "01 00 F0 F0"}}),
    ("14 no reason given", (2015,), {"data": {"BST": "00 00 00 F0"}}),
    ("CCS every 70 ms", (2015, 2011), {"periods": {"CCS": 0.07}}),
    ("10 current below demand", (2015,), {"seconds": 40, "data": _AMPS_60}),
    ("11 sides disagree", (2015,), {"data": {"BCS": _AMPS_60["BCS"]}}),
    ("16 BRM of 41 bytes", (2015,), {"data": {"BRM": bytes.fromhex(DATA["BRM"])[:41].hex()}}),
    ("16 unused bits are 0", (2015,), {"data": {"BSM": "42 4B 01 4A 1B 00 10", "CST": "40 00 00 00"}}),
    ("not credible flags", (2015,), {"data": {"BSM": "42 4B 01 4A 1B A0 DA"}}),
):
    scenario("good", name, "completed", None, years)(partial(_good, options))


@scenario("good", "1 a 2011 vehicle sends no BHM", "completed", None, (2015,))
def _(dice):
    old = Charge(2011).data
    return dice.charge(CRM00=5.02, data={"BRM": old["BRM"], "BST": old["BST"]}).silenced("BHM", -1)


@scenario("good", "15 power cut before the statistics", "completed")
def _(dice):
    charge = dice.charge()
    return charge.until(charge.at["BSD"])


@scenario("good", "16 BCS in one frame", "completed", None, (2015,))
def _(dice):
    charge = dice.charge()
    ids = BMS_CONTROL, BMS_DATA, CHARGER_CONTROL
    log = charge.without(lambda time_s, can_id, _: can_id in ids and time_s > charge.at["CROAA"])
    for step in range(math.ceil((charge.at["BST"] - charge.at["BCS"]) / 0.25)):
        log.frame(charge.at["BCS"] + 0.25 * step, 0x1C1156F4, DATA["BCS"][:-3])
    return log


@scenario("good", "16 a third node", "completed")
def _(dice):
    log = dice.charge()
    for step in range(40):
        log.frame(0.5 * step + 0.003, 0x1830B556, "01 02 03 04 05 06 07 08")
    return log


def _anywhere(log, dice):
    return dice.choice(log.rows)[0]


def _with_hole(log, dice):
    start_s, length_s = dice.uniform(0, log.ordered()[-1][0]), dice.uniform(2, 8)
    return log.without(lambda time_s, *_: start_s < time_s < start_s + length_s)


def _rounded(log, dice):
    shift_s = dice.random()
    return log.retimed(lambda time_s: math.floor(time_s + shift_s))


DAMAGES = {
    "whole": lambda log, dice: log,
    "3 % dropped": lambda log, dice: log.without(lambda *_: dice.random() < 0.03),
    "a hole of 2 to 8 s": _with_hole,
    "start cut": lambda log, dice: log.since(dice.uniform(0, _anywhere(log, dice))),
    "end cut": lambda log, dice: log.until(dice.uniform(_anywhere(log, dice), log.ordered()[-1][0]) + 1e-6),
    "stamps of 1 s": _rounded,
}


def built(name, seed, damage="whole"):
    found = SCENARIOS[name]
    dice = Dice(seed, found.years)
    return DAMAGES[damage](found.build(dice), dice)


def grade(name, capture):
    """Of what `check` said: right, open (it says less than the truth), or wrong (it says what is not so)."""
    wanted, sessions = SCENARIOS[name], capture["sessions"]
    errors = [f for owner in (capture, *sessions) for f in owner["findings"] if f["severity"] == "error"]
    verdicts = [(session["outcome"], session["blame"]) for session in sessions]
    if wanted.group == "good" and errors:
        return "wrong"
    if verdicts == [(wanted.outcome, wanted.blame)]:
        return "right"
    if name == RESUMED and verdicts == [("failed", "bms")]:
        # True of a log that ends before the current is back.
        return "open"
    is_false_failure = wanted.outcome != "failed" and any(outcome == "failed" for outcome, _ in verdicts)
    is_false_success = wanted.outcome == "failed" and any(outcome == "completed" for outcome, _ in verdicts)
    is_false_blame = any(blame not in (None, wanted.blame) for _, blame in verdicts)
    return "wrong" if is_false_failure or is_false_success or is_false_blame else "open"
