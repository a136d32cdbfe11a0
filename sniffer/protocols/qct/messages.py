"""What is known of the messages of QC/T 842-2010: about half of its text is not available.

The Chinese names are translations, and so are the codes of the messages without an id, but for CRM.
"""

from collections.abc import Iterable
from dataclasses import replace

from sniffer.protocols.codings import assumed, bit
from sniffer.protocols.draft.messages import (
    AMPS,
    AMPS_LIMIT,
    ANY,
    KWH,
    MINUTES,
    OUTPUT,
    OVERALL_STATE,
    PULSE,
    VOLTS,
)
from sniffer.protocols.legacy import without_id
from sniffer.protocols.messages import Amendments, Coding, Meaning, Message, Party, Signal

_C, _B = Party.CHARGER, Party.BMS
_ORDINARY, _FAULT, _SHARED = Meaning.ORDINARY_STOP, Meaning.FAULT, Meaning.SHARED_FAULT
_FIRST = Coding(choices={0: "charger", 3: "bms"})


def _like(signals: Iterable[Signal]) -> tuple[Signal, ...]:
    """The 2010 draft of GB/T 27930 has the same fields. No SPN of this standard is known."""
    return tuple(replace(signal, spn=None) for signal in signals)


def _raw(start: int, bits: int, key: str, name: str, chinese: str) -> Signal:
    return Signal(start, bits, None, key, f"{name}, raw", f"{chinese}（原始值）", ANY)


def _stop_ending(peer_raw: int) -> tuple[Signal, ...]:
    return (
        bit(16, None, "current_mismatch", "Current mismatch", "电流不匹配", _SHARED),
        bit(17, None, "voltage_mismatch", "Voltage mismatch", "电压不匹配", _SHARED),
        Signal(
            24,
            2,
            None,
            "stop_kind",
            "Abnormal stop",
            "非正常中止",
            Coding(choices={0: "abnormal", 3: "normal"}),
            meaning=Meaning.UNNAMED_FAULT,
            active=(0,),
        ),
        Signal(
            26,
            2,
            None,
            "stopped_first",
            "Who stopped first",
            "先中止的一方",
            _FIRST,
            meaning=Meaning.ANSWER,
            active=(peer_raw,),
        ),
    )


def _larger_is_maximum(payload: bytes) -> Amendments:
    """The text does not show which of the two voltages comes first."""
    words = sorted(int.from_bytes(payload[start : start + 2], "little") for start in (0, 2))
    return dict(
        zip(("min_voltage", "max_voltage"), words if len(payload) >= 4 else (None, None), strict=True)
    )


def _recognition(payload: bytes) -> Amendments:
    """The text's "01" may be written in either order of its bits."""
    return {"recognition": {0: 0, 1: 1, 2: 1}.get(payload[2] & 3) if payload[2:] else None}


def _demand(mode_start: int, volts_start: int) -> tuple[Signal, ...]:
    # Only the code of constant current survives; 1 is constant voltage in every related protocol.
    mode = assumed(Coding(choices={1: "constant_voltage", 2: "constant_current"}))
    return (
        Signal(volts_start, 16, None, "voltage_demand", "Voltage demand", "电压需求", VOLTS),
        Signal(volts_start + 16, 16, None, "current_demand", "Current demand", "电流需求", AMPS),
        Signal(mode_start, 3, None, "mode", "Charging mode", "充电模式", mode),
    )


DEMAND_LAYOUTS = {"mode-first": _demand(0, 8), "mode-last": _demand(32, 0)}
"""The fields of the demand are known, but not their places."""

# fmt: off
MESSAGES = (
    replace(without_id("CRM", "Charger identification", "充电机辨识", _C), period_ms=250, signals=(
        Signal(0, 8, None, "charger_number", "Charger number", "充电机编号", ANY),
        Signal(8, 8, None, "plug_number", "Plug number", "充电插头编号", ANY),
        Signal(16, 2, None, "recognition", "Recognition result", "辨识结果",
               Coding(choices={0: "not_recognized", 1: "recognized"})),
    ), amend=_recognition),
    without_id("BMSID", "BMS identification, layout unknown", "BMS辨识（格式未知）", _B),
    Message("BIM", "Battery information", "电池信息", 0xE500, 6, _B, 8, 250, "A.1.3", (
        _raw(0, 8, "production_year_raw", "Production year", "生产年份"),
        _raw(8, 8, "production_month_raw", "Production month", "生产月份"),
        _raw(16, 8, "production_day_raw", "Production day", "生产日"),
        _raw(24, 8, "battery_type_raw", "Battery type", "电池类型"),
        _raw(32, 32, "pack_id_raw", "Pack id number", "电池组编号"),
    )),
    replace(without_id("LIMITS", "Charger maximum output", "充电机最大输出能力", _C), signals=(
        Signal(0, 16, None, "min_voltage", "Lowest output voltage", "最低输出电压", VOLTS),
        Signal(16, 16, None, "max_voltage", "Highest output voltage", "最高输出电压", VOLTS),
        Signal(32, 16, None, "max_current", "Highest output current", "最大输出电流", AMPS_LIMIT),
        *_like(PULSE),
    ), amend=_larger_is_maximum),
    Message("BCRM", "BMS ready", "BMS充电准备就绪", 0xE700, 6, _B, 1, 250, "A.2.2", (
        Signal(0, 4, None, "ready", "BMS ready", "BMS是否充电准备好",
               Coding(choices={0x0: "cannot_charge", 0x3: "not_ready", 0xF: "ready"})),
    )),
    without_id("DEMAND", "Battery demand", "电池充电需求", _B),
    Message("BCSM", "Battery charging state", "电池充电状态", 0x3D00, 6, _B, 8, 250, "A.3.2", tuple(
        replace(signal, coding=assumed(signal.coding)) for signal in _like(OVERALL_STATE)
    )),
    replace(without_id("OUTPUT", "Charger charging state", "充电机充电状态", _C), signals=_like(OUTPUT)),
    # It has the PGN of the J1939 acknowledgement.
    Message("BACM", "BMS stop", "BMS中止充电", 0xE800, 5, _B, 4, 20, "A.3.4", (
        bit(0, None, "total_voltage_reached", "Total voltage reached", "达到总电压的设定值", _ORDINARY),
        bit(1, None, "cell_voltage_reached", "Cell voltage reached", "达到单体电压的设定值", _ORDINARY),
        _raw(2, 6, "unknown_reasons", "Unknown further reasons", "其余未知原因位"),
        bit(8, None, "battery_overtemp", "Battery or electronics too hot", "电池、电子元器件过温", _FAULT),
        bit(9, None, "hardware_fault", "BMS hardware fault", "BMS硬件故障", _FAULT),
        _raw(10, 6, "unknown_faults", "Unknown further faults", "其余未知故障位"),
        *_stop_ending(peer_raw=0),
    ), has_shared_id=True),
    replace(without_id("CSTOP", "Charger stop", "充电机中止充电", _C), signals=(
        bit(0, None, "total_voltage_reached", "Total voltage reached", "达到总电压的设定值", _ORDINARY),
        bit(1, None, "charge_reached", "Set charge reached", "达到充电机设定的电量值", _ORDINARY),
        bit(2, None, "time_reached", "Set time reached", "达到充电机设定的时间", _ORDINARY),
        bit(8, None, "charger_overtemp", "Charger too hot", "充电机过温", _FAULT),
        bit(9, None, "hardware_fault", "Charger hardware fault", "充电机硬件故障", _FAULT),
        bit(10, None, "energy_not_deliverable", "Energy cannot be delivered", "所需电量不能传送", _FAULT),
        bit(11, None, "connector_overtemp", "Connector too hot", "连接器过温", _SHARED),
        bit(12, None, "insulation_fault", "Insulation weak", "高压绝缘薄弱", _SHARED),
        bit(13, None, "other_fault", "Other fault", "其他故障", Meaning.UNNAMED_FAULT),
        _raw(14, 2, "unknown_faults", "Unknown further faults", "其余未知故障位"),
        *_stop_ending(peer_raw=3),
    )),
    without_id("BSTATS", "BMS statistics, layout unknown", "BMS统计数据（格式未知）", _B),
    # Any maker may use the next two PGNs.
    Message("CCSM", "Charger statistics", "充电机统计数据", 0xFF04, 6, _C, 8, 250, "A.4.2", (
        Signal(0, 16, None, "charge", "Charge delivered", "输出电量", Coding(0.1, 0, "Ah", (0, 600))),
        Signal(16, 16, None, "elapsed_time", "Charging time", "累计充电时间", MINUTES),
        Signal(32, 16, None, "energy", "Energy delivered", "输出能量", KWH),
        Signal(48, 8, None, "charger_number", "Charger number", "充电机编号", ANY),
    ), has_shared_id=True),
    Message("BEM", "BMS error, layout unknown", "BMS错误报文（格式未知）", 0xFF05, 4, _B, 4, 20, "A.5.1",
            has_shared_id=True),
    without_id("CERROR", "Charger error, layout unknown", "充电机错误报文（格式未知）", _C),
)
# fmt: on
