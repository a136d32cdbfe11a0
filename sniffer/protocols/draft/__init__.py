"""The 2010 consultation draft of GB/T 27930, which Potevio's chargers follow. Its charts are informative."""

from sniffer import j1939
from sniffer.arrays import Mask
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.diagnostics import ARE_ACTIVE
from sniffer.protocols.draft.messages import MESSAGES
from sniffer.protocols.edition import Edition, Family
from sniffer.protocols.flow import AnyOf, Event, OnExpiry, Roles, SignalRef, Step, Timer, usual_charging
from sniffer.protocols.legacy import ADDRESSES, announced, sent_by, with_current
from sniffer.protocols.legacy_faults import fault_table
from sniffer.protocols.messages import FrameColumns, Party, Phase

_C, _B = Party.CHARGER, Party.BMS
_CRM, _BRM, _BCP, _CTS, _CML, _BRO, _CRO = map(Event, ["CRM", "BRM", "BCP", "CTS", "CML", "BRO", "CRO"])
_BCL, _BCS, _CCS, _BSM, _BST, _CST = map(Event, ["BCL", "BCS", "CCS", "BSM", "BST", "CST"])
_BSD, _CSD, _BEM, _CEM = map(Event, ["BSD", "CSD", "BEM", "CEM"])
_CRM_0, _CRM_1 = (Event("CRM", "recognition", raw) for raw in (0, 1))
_BRO_4, _CRO_4 = (Event(code, "ready", 4) for code in ("BRO", "CRO"))
_STOP = AnyOf((_BST, _CST))

# fmt: off
_STEPS = (
    Step(_CRM_0, Phase.HANDSHAKE, None, _BRM),
    Step(_BRM, Phase.HANDSHAKE, _CRM, _CRM_1),
    Step(_CRM_1, Phase.HANDSHAKE, _BRM, _BCP, prepares=FaultCategory.RECOGNITION),
    Step(_BCP, Phase.CONFIGURATION, _CRM_1, _CML),
    Step(_CTS, Phase.CONFIGURATION, _BCP, _BRO_4, may_be_skipped=True),
    Step(_CML, Phase.CONFIGURATION, _BCP, _BRO_4, prepares=FaultCategory.PARAMETERS),
    Step(_BRO, Phase.CONFIGURATION, _CML, _CRO_4, may_be_skipped=True),
    Step(_BRO_4, Phase.CONFIGURATION, None, None, prepares=FaultCategory.VEHICLE_READY),
    Step(_CRO, Phase.CONFIGURATION, _CML, _BCS, may_be_skipped=True),
    Step(_CRO_4, Phase.CONFIGURATION, _BRO_4, None, prepares=FaultCategory.PRECHARGE),
    *(Step(event, Phase.CHARGING, _CRO_4, _STOP) for event in (_BCL, _BCS)),
    Step(_CCS, Phase.CHARGING, _BCS, _STOP),
    *(Step(Event(code), Phase.CHARGING, _BCS, _STOP, True) for code in ("BSM", "BMV", "BMT", "BSOC")),
    Step(_BST, Phase.END, None, _BSD),
    Step(_CST, Phase.END, None, _BSD),
    Step(_BSD, Phase.END, _CST, _CSD),
    Step(_CSD, Phase.END, _BSD, None),
    *(Step(event, Phase.END, None, None, may_be_skipped=True) for event in (_BEM, _CEM)),
)
# When a timer starts is not stated, so the first BCL and CCS get the general 5 s.
_TIMERS = (
    Timer("C1", _C, _BRM, 5, _CRM_0, "brm_timeout", ""),
    Timer("C2", _C, _BCP, 5, _CRM_1, "bcp_timeout", ""),
    Timer("C3", _C, _BRO_4, 5, _CML, "bro_timeout", ""),
    Timer("C4", _C, _BCS, 5, _CRO_4, "bcs_timeout", ""),
    Timer("C5", _C, _BCS, 5, _BCS, "bcs_timeout", ""),
    Timer("C6", _C, _BCL, 5, _CRO_4, "bcl_or_bst_timeout", "", strict_limit_s=0.1,
          is_strict_limit_judged=False),
    Timer("C7", _C, _BCL, 0.1, _BCL, "bcl_or_bst_timeout", ""),
    Timer("C8", _C, _BST, 5, _CST, "bcl_or_bst_timeout", "", OnExpiry.AFTER_STOP),
    Timer("C9", _C, _BSD, 5, _CST, "bsd_timeout", "", OnExpiry.AFTER_STOP),
    Timer("B0", _B, _CRM_0, 5, None, "crm00_timeout", ""),
    Timer("B1", _B, _CRM_1, 5, _BRM, "crm01_timeout", ""),
    Timer("B2", _B, _CML, 5, _BCP, "cml_timeout", ""),
    Timer("B3", _B, _CRO_4, 5, _BRO_4, "cro_timeout", ""),
    Timer("B4", _B, _CCS, 5, _BCS, "ccs_timeout", "", strict_limit_s=0.1,
          is_strict_limit_judged=False),
    Timer("B5", _B, _CCS, 0.1, _CCS, "ccs_timeout", ""),
    Timer("B6", _B, _CST, 5, _BST, "cst_timeout", "", OnExpiry.AFTER_STOP),
    Timer("B7", _B, _CSD, 5, _BSD, "csd_timeout", "", OnExpiry.AFTER_STOP),
)
# fmt: on


def _fingerprint(frames: FrameColumns) -> Mask:
    priority = j1939.priority(frames.can_id)
    matches: Mask = (
        sent_by(frames, _C, (0x07, 0x08, 0x12, 0x1F))
        | sent_by(frames, _B, [0x09])
        | sent_by(frames, _C, [0x0A]) & (priority == 5)
        | sent_by(frames, _B, [0x1E]) & (priority == 4)
        | announced(frames, 0x0200, (32, 41, 49))
        | announced(frames, 0x0600, (12, 13))
        | announced(frames, 0x3000, [40])
        | with_current(frames, 1, 13_000)
    )
    return matches


FAMILY = Family(
    name="gbt27930-2010-draft",
    addresses=ADDRESSES,
    editions=(
        Edition(
            "gbt27930-2010-draft",
            "GB/T 27930 draft of 2010",
            "V1.0",
            MESSAGES,
            _STEPS,
            _TIMERS,
            is_sequence_binding=False,
        ),
    ),
    roles=Roles(
        restart=_CRM_0,
        restart_answer=_BRM,
        demand=_BCL,
        output=_CCS,
        stop={_B: _BST, _C: _CST},
        errors={_B: (_BEM,), _C: (_CEM,)},
        alarms=(_BSM,),
        vin=SignalRef("BRM", "vin"),
        soc=(SignalRef("BCS", "soc"), SignalRef("BSD", "soc")),
        stated_energy=SignalRef("CSD", "energy"),
        charging=usual_charging("BCL", "CCS", "BCS"),
        temperatures={
            "highest": SignalRef("BCS", "max_temperature"),
            "lowest": SignalRef("BCS", "min_temperature"),
        },
        cell_voltages=SignalRef("BMV", "cell_voltages"),
        limits={
            "max_voltage": (SignalRef("BCP", "max_voltage"), SignalRef("CML", "max_voltage")),
            "min_voltage": (SignalRef("CML", "min_voltage"),),
            "max_current": (SignalRef("BCP", "max_current"), SignalRef("CML", "max_current")),
            "max_cell_voltage": (SignalRef("BCP", "max_cell_voltage"),),
            "max_temperature": (SignalRef("BCP", "max_temperature"),),
        },
        charger_clock=SignalRef("CTS", "time"),
        identity={
            **{
                key: SignalRef("BRM", key)
                for key in ("battery_type", "rated_capacity", "rated_voltage", "manufacturer")
            },
            **{key: SignalRef("CRM", key) for key in ("charger_number", "region_code")},
        },
        other_signals={
            "battery_voltage": SignalRef("BCP", "battery_voltage"),
            "cell_voltage": SignalRef("BSM", "max_cell_voltage"),
            "stated_minutes": SignalRef("CSD", "elapsed_time"),
        },
        ordered=tuple(
            (SignalRef(code, f"min_{what}"), SignalRef(code, f"max_{what}"))
            for code, what in (
                ("CML", "voltage"),
                ("BCS", "temperature"),
                ("BSD", "temperature"),
                ("BSD", "cell_voltage"),
            )
        ),
        refusal=Event("BRO", "ready", 0),
        forbidding=Event("BSM", "charging_permitted", 0),
        trouble_codes=ARE_ACTIVE,
    ),
    faults=fault_table(MESSAGES),
    fingerprint=_fingerprint,
)
