"""GB/T 27930-2015 (V1.1), which class A of the 2023 edition keeps."""

from dataclasses import replace
from typing import Any

from sniffer.language import Words
from sniffer.protocols.diagnostics import GBT_FAILURES, diagnostic_messages
from sniffer.protocols.edition import Edition
from sniffer.protocols.flow import AnyOf, Event, OnExpiry, Pause, Timer
from sniffer.protocols.gbt27930 import charging_messages, ending_messages, setup_messages, variants
from sniffer.protocols.gbt27930 import sequence as seq
from sniffer.protocols.gbt27930.conformance import CASES
from sniffer.protocols.messages import Party
from sniffer.protocols.v2.messages import NEGOTIATION

_CHARGER, _BMS = Party.CHARGER, Party.BMS
_LIMITS = AnyOf((seq.CML, seq.CTS))

# fmt: off
_TIMERS = (
    Timer("C0", _CHARGER, seq.BHM, 5, seq.CHM, None, "fig. A.1", OnExpiry.FALLBACK),
    Timer("C1", _CHARGER, seq.BRM, 5, seq.CRM_00, "brm_timeout", "8, fig. A.6"),
    Timer("C2", _CHARGER, seq.BCP, 5, seq.CRM_AA, "bcp_timeout", "10.2.1"),
    Timer("C3", _CHARGER, seq.BRO, 5, _LIMITS, "bro_timeout", "8, fig. A.6"),
    Timer("C4", _CHARGER, seq.BRO_AA, 60, _LIMITS, "bro_timeout", "10.2.4"),
    Timer("C5", _CHARGER, seq.BRO_AA, 5, seq.BRO_AA, "bro_timeout", "8, fig. A.6",
          ends=AnyOf((seq.CRO_AA, seq.BCL, seq.CCS))),
    Timer("C6", _CHARGER, seq.BCL, 1, seq.CRO_AA, "bcl_timeout", "10.3.1"),
    Timer("C7", _CHARGER, seq.BCS, 5, seq.CRO_AA, "bcs_timeout", "10.3.2"),
    Timer("C8", _CHARGER, seq.BCL, 1, seq.BCL, "bcl_timeout", "10.3.1"),
    Timer("C9", _CHARGER, seq.BCS, 5, seq.BCS, "bcs_timeout", "10.3.2"),
    Timer("C10", _CHARGER, seq.BST, 5, seq.CST, "bst_timeout", "8, fig. A.4", OnExpiry.AFTER_STOP),
    Timer("C11", _CHARGER, seq.BSD, 10, seq.CST, "bsd_timeout", "fig. A.5", OnExpiry.AFTER_STOP),
    # Only a 2023 charger has the flag.
    Timer("C12", _CHARGER, seq.BSM, 5, seq.BSM, "bsm_timeout", "8, fig. A.4", OnExpiry.HARMLESS),
    Timer("B0", _BMS, seq.CRM_00, 60, None, "crm00_timeout", "fig. A.2"),
    Timer("B1", _BMS, seq.CRM_00, 30, seq.CHM, "crm00_timeout", "fig. A.2"),
    Timer("B2", _BMS, seq.CRM_AA, 5, seq.BRM, "crmaa_timeout", "10.1.4"),
    Timer("B3", _BMS, seq.CML, 5, seq.BCP, "cml_timeout", "8, fig. A.3"),
    Timer("B4", _BMS, seq.CRO, 5, seq.BRO_AA, "cro_timeout", "8, fig. A.6"),
    Timer("B5", _BMS, seq.CRO_AA, 60, seq.BRO_AA, "cro_timeout", "10.2.5"),
    Timer("B6", _BMS, seq.CCS, 1, seq.BCL_AND_BCS, "ccs_timeout", "10.3.3", earliest_start=seq.CRO_AA),
    Timer("B7", _BMS, seq.CCS, 1, seq.CCS, "ccs_timeout", "10.3.3"),
    Timer("B8", _BMS, seq.CST, 5, seq.BST, "cst_timeout", "8, fig. A.4", OnExpiry.AFTER_STOP),
    Timer("B9", _BMS, seq.CSD, 10, seq.BST, "csd_timeout", "fig. A.5", OnExpiry.AFTER_STOP),
    Timer("B10", _BMS, seq.CRM_00, 30, AnyOf((seq.BEM, seq.CEM)), None, "fig. A.11, A.12",
          OnExpiry.AFTER_TIMEOUT),
    Timer("B11", _BMS, seq.CHM, 5, None, None, "fig. A.1", OnExpiry.FALLBACK),
)
# fmt: on

EDITION = Edition(
    name="gbt27930-2015",
    title="GB/T 27930-2015",
    version="V1.1",
    messages=(
        *setup_messages.MESSAGES,
        *charging_messages.MESSAGES,
        *ending_messages.MESSAGES,
        *diagnostic_messages(GBT_FAILURES),
        *NEGOTIATION,
        *variants.MESSAGES,
    ),
    steps=seq.STEPS,
    timers=_TIMERS,
    sequence_clause="table D.1",
    fill_clause="7.9",
    pause=Pause(
        "C13",
        held=Event("BSM", "charging_permitted", 0),
        released=Event("BSM", "charging_permitted", 1),
        limit_s=600,
        tolerance_s=60,
        clause="table C.1 note 1",
    ),
    most_retries=3,
    fault_clause="table C.1",
    conformance=CASES,
)

_CHANGES: dict[str, dict[str, Any]] = {
    "C0": {"limit_s": 10},
    "C12": {"on_expiry": OnExpiry.BREAKS_CHARGE},
    "B1": {"start": seq.BHM},
}
CLASS_A = replace(
    EDITION,
    timers=tuple(replace(timer, **_CHANGES.get(timer.id, {})) for timer in _TIMERS),
    remark=Words(
        "{side} sets a flag of GB/T 27930-2023 class A, so its timers are those of 2023.",
        "{side}使用了 GB/T 27930-2023 A 类系统的标志位，因此按 2023 版的超时判断。",
    ),
)
"""The edition of a side that sets a flag of 2023. Its version on the bus is that of 2015."""
