"""GB/T 27930-2015: what starts and ends each message (table D.1), and the parts that messages play.

Where the figures read otherwise than table D.1, a step allows both.
"""

from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.diagnostics import ARE_ACTIVE
from sniffer.protocols.flow import AllOf, Answer, AnyOf, Event, Roles, SignalRef, Step, usual_charging
from sniffer.protocols.messages import Party, Phase

CHM, BHM, CRM, BRM, BCP, CTS, CML, BRO, CRO = map(
    Event, ["CHM", "BHM", "CRM", "BRM", "BCP", "CTS", "CML", "BRO", "CRO"]
)
BCL, BCS, CCS, BSM, BMV, BMT, BSP = map(Event, ["BCL", "BCS", "CCS", "BSM", "BMV", "BMT", "BSP"])
BST, CST, BSD, CSD, BEM, CEM = map(Event, ["BST", "CST", "BSD", "CSD", "BEM", "CEM"])
CRM_00, CRM_AA = Event("CRM", "recognition", 0x00), Event("CRM", "recognition", 0xAA)
BRO_AA, CRO_AA = Event("BRO", "ready", 0xAA), Event("CRO", "ready", 0xAA)
BCL_AND_BCS = AllOf((BCL, BCS))
_STOP = AnyOf((BST, CST))

STEPS = (
    Step(CHM, Phase.HANDSHAKE, None, CRM, may_be_skipped=True),
    Step(BHM, Phase.HANDSHAKE, CHM, CRM, may_be_skipped=True),
    Step(CRM_00, Phase.RECOGNITION, None, BRM, prepares=FaultCategory.INSULATION_TEST),
    Step(BRM, Phase.RECOGNITION, CRM, CRM_AA),
    Step(CRM_AA, Phase.RECOGNITION, BRM, BCP, prepares=FaultCategory.RECOGNITION),
    Step(BCP, Phase.CONFIGURATION, CRM_AA, CML),
    Step(CTS, Phase.CONFIGURATION, BCP, BRO_AA, may_be_skipped=True),
    Step(CML, Phase.CONFIGURATION, BCP, BRO_AA, prepares=FaultCategory.PARAMETERS),
    Step(BRO, Phase.CONFIGURATION, CML, AllOf((BRO_AA, CRO_AA)), may_be_skipped=True),
    Step(BRO_AA, Phase.CONFIGURATION, None, None, prepares=FaultCategory.VEHICLE_READY),
    Step(CRO, Phase.CONFIGURATION, BRO_AA, BCL_AND_BCS, may_be_skipped=True),
    Step(CRO_AA, Phase.CONFIGURATION, None, None, prepares=FaultCategory.PRECHARGE),
    Step(BCL, Phase.CHARGING, CRO_AA, _STOP),
    Step(BCS, Phase.CHARGING, CRO_AA, _STOP),
    Step(CCS, Phase.CHARGING, BCL_AND_BCS, _STOP),
    Step(BSM, Phase.CHARGING, CCS, _STOP),
    *(Step(event, Phase.CHARGING, CCS, _STOP, may_be_skipped=True) for event in (BMV, BMT, BSP)),
    Step(BST, Phase.END, None, AnyOf((Answer((BST, CST)), BSD))),
    Step(CST, Phase.END, None, BSD),
    Step(BSD, Phase.END, CST, CRM, unprompted_after_s=5, ends_in_next_attempt=True),
    Step(
        CSD, Phase.END, AnyOf((BSD, AllOf((BST, CST)))), CRM, unprompted_after_s=5, ends_in_next_attempt=True
    ),
    Step(BEM, Phase.END, None, CRM, may_be_skipped=True, ends_in_next_attempt=True),
    Step(CEM, Phase.END, None, BRM, may_be_skipped=True, ends_in_next_attempt=True),
)

ROLES = Roles(
    restart=CRM_00,
    restart_answer=BRM,
    openings=(CRM_00, BRM, BCP),
    demand=BCL,
    output=CCS,
    stop={Party.BMS: BST, Party.CHARGER: CST},
    errors={Party.BMS: (BEM,), Party.CHARGER: (CEM,)},
    alarms=(BSM,),
    charger_clock=SignalRef("CTS", "time"),
    vin=SignalRef("BRM", "vin"),
    soc=(SignalRef("BCP", "soc"), SignalRef("BCS", "soc"), SignalRef("BSD", "soc")),
    stated_energy=SignalRef("CSD", "energy"),
    charging=usual_charging("BCL", "CCS", "BCS"),
    temperatures={
        "highest": SignalRef("BSM", "max_temperature"),
        "lowest": SignalRef("BSM", "min_temperature"),
    },
    cell_voltages=SignalRef("BMV", "cell_voltages"),
    limits={
        "max_voltage": (
            SignalRef("BCP", "max_voltage"),
            SignalRef("BHM", "max_voltage"),
            SignalRef("CML", "max_voltage"),
        ),
        "min_voltage": (SignalRef("CML", "min_voltage"),),
        "max_current": (SignalRef("BCP", "max_current"), SignalRef("CML", "max_current")),
        "max_cell_voltage": (SignalRef("BCP", "max_cell_voltage"),),
        "max_temperature": (SignalRef("BCP", "max_temperature"),),
    },
    identity={
        "battery_type": SignalRef("BRM", "battery_type"),
        "rated_capacity": SignalRef("BRM", "rated_capacity"),
        "rated_voltage": SignalRef("BRM", "rated_voltage"),
        "manufacturer": SignalRef("BRM", "manufacturer"),
        "charger_number": SignalRef("CRM", "charger_number"),
        "region_code": SignalRef("CRM", "region_code"),
    },
    other_signals={
        "battery_voltage": SignalRef("BCP", "battery_voltage"),
        "nominal_energy": SignalRef("BCP", "nominal_energy"),
        "min_current": SignalRef("CML", "min_current"),
        "cell_voltage": SignalRef("BCS", "max_cell_voltage"),
        "elapsed_minutes": SignalRef("CCS", "elapsed_time"),
        "stated_minutes": SignalRef("CSD", "elapsed_time"),
    },
    ordered=tuple(
        (SignalRef(code, low), SignalRef(code, high))
        for code, low, high in (
            ("BCP", "battery_voltage", "max_voltage"),
            ("CML", "min_voltage", "max_voltage"),
            ("CML", "min_current", "max_current"),
            ("BSM", "min_temperature", "max_temperature"),
            ("BSD", "min_temperature", "max_temperature"),
            ("BSD", "min_cell_voltage", "max_cell_voltage"),
        )
    ),
    forbidding=Event("BSM", "charging_permitted", 0),
    output_paused=Event("CCS", "charging_permitted", 0),
    offered_offset=SignalRef("CFC", "offset"),
    negotiation=(Event("CVN"), Event("VVN")),
    trouble_codes=ARE_ACTIVE,
)
