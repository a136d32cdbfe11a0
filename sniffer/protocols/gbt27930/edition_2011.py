"""GB/T 27930-2011 (V1.0), as its differences from 2015.

State Grid's Q/GDW 1235-2014 announces V1.0 too and cannot be told from it, so its priorities and periods
are accepted as well.
"""

from dataclasses import replace
from typing import Any

from sniffer.protocols.codings import GROUP, NUMBER
from sniffer.protocols.edition import Edition
from sniffer.protocols.flow import AllOf, OnExpiry, Step, Timer
from sniffer.protocols.gbt27930 import sequence as seq
from sniffer.protocols.gbt27930.edition_2015 import EDITION as EDITION_2015
from sniffer.protocols.messages import Message, Party, Signal

_CHARGER, _BMS = Party.CHARGER, Party.BMS
_ABSENT_MESSAGES = ("CHM", "BHM")
_CLAUSES = {"CRM": "10.1.1", "BRM": "10.1.2"}
_LENGTHS = {"BRM": 41, "CML": 6, "CCS": 6, "CSD": 5}
_ABSENT_SIGNALS = {
    "BRM": ("software_version",),
    "CML": ("min_current",),
    "CCS": ("charging_permitted",),
    "BST": ("charger_stopped", "hv_relay_fault", "checkpoint2_fault", "parameter_mismatch"),
    "CST": ("bms_stopped", "self_check_fault", "precharge_fault", "parameter_mismatch"),
    "CEM": ("bsm_timeout",),
}
_GROUP_FROM_1 = replace(GROUP, offset=1, limits=(1, 16))
# The text gives the charger number an offset of 1, but chargers send their number as it is.
_CHANGED_SIGNALS: dict[tuple[str, str], dict[str, Any]] = {
    ("CRM", "charger_number"): {"bits": 8, "coding": NUMBER},
    ("CRM", "region_code"): {"start": 16, "bits": 48},
    ("BCS", "max_cell_group"): {"coding": _GROUP_FROM_1},
    ("BMV", "cell_groups"): {"coding": _GROUP_FROM_1},
    ("BST", "other_fault"): {"start": 18},
    ("CSD", "charger_number"): {"bits": 8, "coding": NUMBER},
}
_UNIT_LIMITS = {"V": (0, 750), "A": (-400, 0), "Ah": (0, 1000)}


def _signal(message: Message, signal: Signal) -> Signal:
    coding = signal.coding
    if coding.unit in _UNIT_LIMITS and not coding.limits:
        # A measured current rests a little above 0 before the charge begins.
        coding = replace(coding, limits=_UNIT_LIMITS[coding.unit], is_often_exceeded=signal.key == "current")
    return replace(replace(signal, coding=coding), **_CHANGED_SIGNALS.get((message.code, signal.key), {}))


def _message(message: Message) -> Message:
    absent = _ABSENT_SIGNALS.get(message.code, ())
    length = _LENGTHS.get(message.code, message.length)
    message = replace(
        message,
        clause=_CLAUSES.get(message.code, message.clause),
        signals=tuple(_signal(message, signal) for signal in message.signals if signal.key not in absent),
        length=length,
        other_lengths=(8,) if length < 8 else (),
        doubtful_length=None,
    )
    if message.priority == 7:
        message = replace(message, priority=6, other_priorities=(7,))
    if message.period_ms == 10_000:
        message = replace(message, period_ms=1000, other_periods_ms=(10_000,))
    return message


def _step(step: Step) -> Step:
    if step.event == seq.CRM_00:
        return replace(step, prepares=None)
    return replace(step, ends=seq.CSD, ends_in_next_attempt=False) if step.event == seq.BSD else step


# The text has two limits, 100 ms and 5 s. Real V1.0 equipment waits as long as 2015 allows, so that is
# where a timer fails; `strict_limit_s` is the limit of the text. No real first CCS comes within 100 ms.
# fmt: off
_TIMERS = (
    Timer("C1", _CHARGER, seq.BRM, 5, seq.CRM_00, "brm_timeout", "8, fig. A.1"),
    Timer("C2", _CHARGER, seq.BCP, 5, seq.CRM_AA, "bcp_timeout", "8, fig. A.2"),
    Timer("C3", _CHARGER, seq.BRO, 5, seq.CML, "bro_timeout", "8, fig. A.2"),
    Timer("C4", _CHARGER, seq.BRO_AA, 60, seq.CML, "bro_timeout", "8, fig. A.2", strict_limit_s=5),
    Timer("C6", _CHARGER, seq.BCL, 1, seq.BCS, "bcl_timeout", "10.3.1", earliest_start=seq.CRO_AA,
          strict_limit_s=0.1),
    Timer("C7", _CHARGER, seq.BCS, 5, seq.CRO_AA, "bcs_timeout", "8, fig. A.3"),
    Timer("C8", _CHARGER, seq.BCL, 1, seq.BCL, "bcl_timeout", "10.3.1", strict_limit_s=0.1),
    Timer("C9", _CHARGER, seq.BCS, 5, seq.BCS, "bcs_timeout", "8"),
    Timer("C10", _CHARGER, seq.BST, 5, seq.CST, "bst_timeout", "8, fig. A.3", OnExpiry.AFTER_STOP),
    Timer("C11", _CHARGER, seq.BSD, 10, AllOf((seq.BST, seq.CST)), "bsd_timeout", "8, fig. A.4",
          OnExpiry.AFTER_STOP, strict_limit_s=5),
    Timer("B0", _BMS, seq.CRM_00, 5, None, "crm00_timeout", "8, fig. A.1"),
    Timer("B2", _BMS, seq.CRM_AA, 5, seq.BRM, "crmaa_timeout", "8, fig. A.1"),
    Timer("B3", _BMS, seq.CML, 5, seq.BCP, "cml_timeout", "8, fig. A.2"),
    Timer("B4", _BMS, seq.CRO, 5, seq.BRO_AA, "cro_timeout", "8, fig. A.2"),
    Timer("B5", _BMS, seq.CRO_AA, 60, seq.BRO_AA, "cro_timeout", "8, fig. A.2", strict_limit_s=5),
    Timer("B6", _BMS, seq.CCS, 1, seq.BCL_AND_BCS, "ccs_timeout", "10.3.3", earliest_start=seq.CRO_AA,
          strict_limit_s=0.1, is_strict_limit_judged=False),
    Timer("B7", _BMS, seq.CCS, 1, seq.CCS, "ccs_timeout", "10.3.3", strict_limit_s=0.1),
    Timer("B8", _BMS, seq.CST, 5, seq.BST, "cst_timeout", "8, fig. A.3", OnExpiry.AFTER_STOP),
    Timer("B9", _BMS, seq.CSD, 10, seq.BSD, "csd_timeout", "8, fig. A.4", OnExpiry.AFTER_STOP,
          strict_limit_s=5),
)
# fmt: on

EDITION = Edition(
    name="gbt27930-2011",
    title="GB/T 27930-2011",
    version="V1.0",
    messages=tuple(
        _message(message) for message in EDITION_2015.messages if message.code not in _ABSENT_MESSAGES
    ),
    steps=tuple(_step(step) for step in seq.STEPS if step.event.code not in _ABSENT_MESSAGES),
    timers=_TIMERS,
    sequence_clause="annex A",
    fill_clause="7.9, 7.10",
    is_sequence_binding=False,
)
