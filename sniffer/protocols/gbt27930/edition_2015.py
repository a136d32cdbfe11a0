"""GB/T 27930-2015 (V1.1), which class A of the 2023 edition keeps."""

from dataclasses import replace
from typing import Any

from sniffer.protocols.diagnostics import GBT_FAILURES, diagnostic_messages
from sniffer.protocols.edition import Edition
from sniffer.protocols.flow import AnyOf, Event, OnExpiry, Pause, Timer
from sniffer.protocols.gbt27930 import charging_messages, ending_messages, sequence, setup_messages, variants
from sniffer.protocols.gbt27930.conformance import CASES
from sniffer.protocols.messages import Party
from sniffer.protocols.v2.messages import NEGOTIATION

_CHARGER, _BMS = Party.CHARGER, Party.BMS
_LIMITS = AnyOf((sequence.CML, sequence.CTS))

# fmt: off
_TIMERS = (
    Timer("C0", _CHARGER, sequence.BHM, 5, sequence.CHM, None, "fig. A.1", OnExpiry.FALLBACK),
    Timer("C1", _CHARGER, sequence.BRM, 5, sequence.CRM_00, "brm_timeout", "8, fig. A.6"),
    Timer("C2", _CHARGER, sequence.BCP, 5, sequence.CRM_AA, "bcp_timeout", "10.2.1"),
    Timer("C3", _CHARGER, sequence.BRO, 5, _LIMITS, "bro_timeout", "8, fig. A.6"),
    Timer("C4", _CHARGER, sequence.BRO_AA, 60, _LIMITS, "bro_timeout", "10.2.4"),
    Timer("C5", _CHARGER, sequence.BRO_AA, 5, sequence.BRO_AA, "bro_timeout", "8, fig. A.6",
          ends=AnyOf((sequence.CRO_AA, sequence.BCL, sequence.CCS))),
    Timer("C6", _CHARGER, sequence.BCL, 1, sequence.CRO_AA, "bcl_timeout", "10.3.1"),
    Timer("C7", _CHARGER, sequence.BCS, 5, sequence.CRO_AA, "bcs_timeout", "10.3.2"),
    Timer("C8", _CHARGER, sequence.BCL, 1, sequence.BCL, "bcl_timeout", "10.3.1"),
    Timer("C9", _CHARGER, sequence.BCS, 5, sequence.BCS, "bcs_timeout", "10.3.2"),
    Timer("C10", _CHARGER, sequence.BST, 5, sequence.CST, "bst_timeout", "8, fig. A.4", OnExpiry.AFTER_STOP),
    Timer("C11", _CHARGER, sequence.BSD, 10, sequence.CST, "bsd_timeout", "fig. A.5", OnExpiry.AFTER_STOP),
    # Only a 2023 charger has the flag.
    Timer("C12", _CHARGER, sequence.BSM, 5, sequence.BSM, "bsm_timeout", "8, fig. A.4", OnExpiry.HARMLESS),
    Timer("B0", _BMS, sequence.CRM_00, 60, None, "crm00_timeout", "fig. A.2"),
    Timer("B1", _BMS, sequence.CRM_00, 30, sequence.CHM, "crm00_timeout", "fig. A.2"),
    Timer("B2", _BMS, sequence.CRM_AA, 5, sequence.BRM, "crmaa_timeout", "10.1.4"),
    Timer("B3", _BMS, sequence.CML, 5, sequence.BCP, "cml_timeout", "8, fig. A.3"),
    Timer("B4", _BMS, sequence.CRO, 5, sequence.BRO_AA, "cro_timeout", "8, fig. A.6"),
    Timer("B5", _BMS, sequence.CRO_AA, 60, sequence.BRO_AA, "cro_timeout", "10.2.5"),
    Timer("B6", _BMS, sequence.CCS, 1, sequence.BCL_AND_BCS, "ccs_timeout", "10.3.3", earliest_start=sequence.CRO_AA),
    Timer("B7", _BMS, sequence.CCS, 1, sequence.CCS, "ccs_timeout", "10.3.3"),
    Timer("B8", _BMS, sequence.CST, 5, sequence.BST, "cst_timeout", "8, fig. A.4", OnExpiry.AFTER_STOP),
    Timer("B9", _BMS, sequence.CSD, 10, sequence.BST, "csd_timeout", "fig. A.5", OnExpiry.AFTER_STOP),
    Timer("B10", _BMS, sequence.CRM_00, 30, AnyOf((sequence.BEM, sequence.CEM)), None, "fig. A.11, A.12",
          OnExpiry.AFTER_TIMEOUT),
    Timer("B11", _BMS, sequence.CHM, 5, None, None, "fig. A.1", OnExpiry.FALLBACK),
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
    steps=sequence.STEPS,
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
    "B1": {"start": sequence.BHM},
}
CLASS_A = replace(
    EDITION, timers=tuple(replace(timer, **_CHANGES.get(timer.id, {})) for timer in _TIMERS), is_class_a=True
)
"""Of a side that sets a flag which only the 2023 edition has. Its version on the bus is the same."""
