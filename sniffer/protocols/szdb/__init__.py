"""SZDB/Z 29.8-2010. Its state charts are not available, so the order of its messages is inferred."""

from sniffer.arrays import Mask
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.diagnostics import ARE_ACTIVE
from sniffer.protocols.edition import Edition, Family
from sniffer.protocols.flow import (
    AllOf,
    AnyOf,
    Event,
    OnExpiry,
    Roles,
    SignalRef,
    Step,
    Timer,
    usual_charging,
)
from sniffer.protocols.legacy import ADDRESSES, announced, sent_by, with_current
from sniffer.protocols.legacy_faults import fault_table
from sniffer.protocols.messages import SIDES, FrameColumns, Party, Phase
from sniffer.protocols.szdb.messages import MESSAGES

_C, _B = Party.CHARGER, Party.BMS
_CRM, _BRM, _BVM, _BCP, _BP1, _BP2, _CTS, _CML = map(
    Event, ["CRM", "BRM", "BVM", "BCP", "BP1", "BP2", "CTS", "CML"]
)
_BRO, _CRO, _BCL, _BCS, _BS1, _BS2, _CCS = map(Event, ["BRO", "CRO", "BCL", "BCS", "BS1", "BS2", "CCS"])
_BST, _CST, _BSD, _CSD = map(Event, ["BST", "CST", "BSD", "CSD"])
_CRM_0, _CRM_1 = (Event("CRM", "recognition", raw) for raw in (0, 1))
_BRO_1, _CRO_1 = (Event(code, "ready", 1) for code in ("BRO", "CRO"))
_PARAMETERS, _STOP = AllOf((_BCP, _BP1, _BP2)), AnyOf((_BST, _CST))
_ERRORS = {side: tuple(Event(f"CE{number}", by=side) for number in (1, 2, 3, 4)) for side in SIDES}
# The text gives the handshake three frames of 20 ms, which one BRM outlasts.
_THREE_FRAMES_S = 0.06

# fmt: off
_STEPS = (
    Step(_CRM_0, Phase.HANDSHAKE, None, None),
    Step(_BRM, Phase.HANDSHAKE, _CRM, None),
    Step(_CRM_1, Phase.HANDSHAKE, _BRM, None, prepares=FaultCategory.RECOGNITION),
    Step(_BVM, Phase.HANDSHAKE, _CRM_1, None),
    *(Step(event, Phase.CONFIGURATION, _CRM_1, None) for event in (_BCP, _BP1, _BP2)),
    Step(_CTS, Phase.CONFIGURATION, None, None, may_be_skipped=True),
    Step(_CML, Phase.CONFIGURATION, _BCP, None, prepares=FaultCategory.PARAMETERS),
    Step(_BRO, Phase.CONFIGURATION, _CML, None, may_be_skipped=True),
    Step(_BRO_1, Phase.CONFIGURATION, None, None, prepares=FaultCategory.VEHICLE_READY),
    Step(_CRO, Phase.CONFIGURATION, _CML, None, may_be_skipped=True),
    Step(_CRO_1, Phase.CONFIGURATION, _BRO_1, None, prepares=FaultCategory.PRECHARGE),
    *(Step(event, Phase.CHARGING, _CRO_1, None) for event in (_BCL, _BCS, _BS1, _BS2)),
    Step(_CCS, Phase.CHARGING, AnyOf((_BCL, _BCS)), None),
    *(Step(Event(code), Phase.CHARGING, None, None, True) for code in ("BMV", "BMT", "BSOC", "BAV")),
    *(Step(event, Phase.END, None, None, may_be_skipped=True) for event in (_BST, _CST)),
    *(Step(event, Phase.END, _STOP, None) for event in (_BSD, _CSD)),
    *(Step(event, Phase.END, None, None, may_be_skipped=True) for side in SIDES for event in _ERRORS[side]),
)
_TIMERS = (
    Timer("C0", _C, _BRM, _THREE_FRAMES_S, _CRM_0, None, "", OnExpiry.FALLBACK),
    Timer("C1", _C, _BRM, 10, _CRM_0, "brm_timeout", "", strict_limit_s=_THREE_FRAMES_S,
          is_strict_limit_judged=False),
    Timer("C2", _C, _BVM, 10, _CRM_1, "bvm_timeout", ""),
    *(Timer(f"C{n}", _C, event, 10, _BVM, "bcp_timeout", "", earliest_start=_CRM_1)
      for n, event in enumerate(_PARAMETERS.events, 3)),
    Timer("C6", _C, _BRO_1, 10, _CML, "bro_timeout", ""),
    Timer("C7", _C, _BCL, 10, _CRO_1, "bcl_bcs_timeout", ""),
    Timer("C8", _C, _BCS, 10, _CRO_1, "bcl_bcs_timeout", ""),
    Timer("C9", _C, _BCL, 10, _BCL, "bcl_bcs_timeout", ""),
    Timer("C10", _C, _BCS, 10, _BCS, "bcl_bcs_timeout", ""),
    Timer("C11", _C, _BSD, 10, _STOP, "bsd_timeout", "", OnExpiry.AFTER_STOP),
    Timer("B0", _B, _CRM_0, 10, None, "crm_timeout", ""),
    Timer("B1", _B, _CRM_1, 10, _BRM, "crm_timeout", "", strict_limit_s=_THREE_FRAMES_S,
          is_strict_limit_judged=False),
    Timer("B2", _B, _CML, 10, _PARAMETERS, "cml_timeout", "", earliest_start=_BCP),
    Timer("B3", _B, _CRO_1, 10, _BRO_1, "cro_timeout", ""),
    # No flag exists for these two.
    Timer("B4", _B, _CCS, 10, AllOf((_BCL, _BCS)), None, ""),
    Timer("B5", _B, _CCS, 10, _CCS, None, ""),
    Timer("B6", _B, _CSD, 10, _STOP, "csd_timeout", "", OnExpiry.AFTER_STOP),
)
# fmt: on


def _fingerprint(frames: FrameColumns) -> Mask:
    is_ready = sent_by(frames, _B, [0x0B]) | sent_by(frames, _C, [0x0C])
    matches: Mask = (
        sent_by(frames, _B, (0x03, 0x04, 0x05, 0x07, 0x08, 0x18, 0x1B))
        | sent_by(frames, _C, (0x04, 0x05, 0x09, 0x1B))
        | is_ready & (frames.data & 1 == 1)
        | announced(frames, 0x0200, [16])
        | with_current(frames, 22_000, 42_000)
    )
    return matches


FAMILY = Family(
    name="szdb29.8",
    addresses=ADDRESSES,
    editions=(
        Edition("szdb29.8", "SZDB/Z 29.8-2010", "", MESSAGES, _STEPS, _TIMERS, is_sequence_binding=False),
    ),
    roles=Roles(
        restart=_CRM_0,
        restart_answer=_BRM,
        demand=_BCL,
        output=_CCS,
        stop={_B: _BST, _C: _CST},
        errors=_ERRORS,
        alarms=(_BS1, _BS2),
        soc=(SignalRef("BCS", "soc"), SignalRef("BSD", "soc")),
        stated_energy=SignalRef("CSD", "energy"),
        charging=usual_charging("BCL", "CCS", "BCS"),
        temperatures={"highest": SignalRef("BCS", "max_temperature")},
        cell_voltages=SignalRef("BMV", "cell_voltages"),
        limits={
            "max_voltage": (SignalRef("BCP", "max_voltage"), SignalRef("CML", "max_voltage")),
            "max_current": (SignalRef("BCP", "max_current"), SignalRef("CML", "max_current")),
            "max_cell_voltage": (SignalRef("BCP", "max_cell_voltage"),),
            "max_temperature": (SignalRef("BCP", "max_temperature"),),
        },
        charger_clock=SignalRef("CTS", "time"),
        identity={
            "battery_type": SignalRef("BS2", "battery_type"),
            "rated_capacity": SignalRef("BP1", "rated_capacity"),
            "manufacturer": SignalRef("BRM", "manufacturer"),
            "charger_number": SignalRef("CRM", "charger_number"),
        },
        other_signals={
            "cell_voltage": SignalRef("BS1", "max_cell_voltage"),
            "power_demand": SignalRef("BCL", "power_demand"),
        },
        ordered=((SignalRef("BSD", "min_temperature"), SignalRef("BSD", "max_temperature")),),
        forbidding=Event("BS2", "charging_permitted", 0),
        power_mode=Event("BCL", "mode", 4),
        trouble_codes=ARE_ACTIVE,
    ),
    faults=fault_table(MESSAGES),
    fingerprint=_fingerprint,
)
