"""The messages of GB/T 27930.2-2024, whose text is not public. They follow implementations."""

from functools import partial

from sniffer.protocols.codings import BATTERY_TYPE, CELSIUS, HEX, TEXT, VOLTS
from sniffer.protocols.messages import SIDES, Coding, Meaning, Message, Party, Signal

LONG, RELIABLE, UNRELIABLE, CONTROL = 0x3400, 0x3500, 0x3600, 0x3700
_PRIORITIES = {LONG: 6, RELIABLE: 4, UNRELIABLE: 6, CONTROL: 3}
_C, _V = SIDES
_AMPS, _SOC, _KWH = Coding(0.1, 0, "A"), Coding(0.1, 0, "%", (0, 100)), Coding(0.1, 0, "kWh")
_CELL, _MINUTES, _NUMBER = Coding(0.01, 0, "V"), Coding(1, 0, "min"), Coding()
_MODULES = {
    0x20: ("parameters", "参数配置"),
    0x30: ("authentication", "鉴权"),
    0x40: ("schedule", "预约充电"),
    0x50: ("circuit_check", "输出回路检测"),
    0x60: ("power_supply", "供电模式"),
    0x70: ("energy_transfer", "预充及能量传输"),
    0x80: ("end", "结束"),
}
MODULE_NAMES = {key: chinese for key, chinese in _MODULES.values() if key != "end"}


def _either(low: str, high: str) -> Coding:
    return Coding(choices={0x00: low, 0xAA: high})


def _field(byte: int, size: int, key: str, name: str, chinese: str, coding: Coding = _NUMBER) -> Signal:
    return Signal(8 * byte, 8 * size, None, key, name, chinese, coding)


def _message(
    pgn: int,
    pgi: int,
    sender: Party,
    length: int,
    name: str,
    chinese: str,
    *signals: Signal,
    other_lengths: tuple[int, ...] = (),
) -> Message:
    """Its length includes the PGI."""
    return Message(
        f"PGI{pgi:02X}", name, chinese, pgn, _PRIORITIES[pgn], sender, length, None, "", signals,
        other_lengths, pgi=pgi, is_long_only=pgn == LONG, is_form_known=False,
    )  # fmt: skip


_long, _reliable, _short = (partial(_message, pgn) for pgn in (LONG, RELIABLE, UNRELIABLE))
_CONTACTOR = Coding(choices={0x00: "open", 0xAA: "closed", 0xFF: "not_credible"})
_CHECK = Coding(choices={0: "waiting", 1: "running", 2: "passed", 3: "failed"})
_STOP_TYPE = Coding(choices={1: "stopped", 2: "module_timeout", 3: "module_failed", 4: "check_failed"})
_STOP = (
    # What failed, and on which side, is in the reason, whose codes are not known.
    Signal(
        8,
        8,
        None,
        "stop_type",
        "A function module timed out or failed",
        "功能模块超时或失败",
        _STOP_TYPE,
        meaning=Meaning.SHARED_FAULT,
        active=(2, 3, 4),
    ),
    _field(2, 2, "reason", "Reason, in codes that are not known", "中止原因（编码未知）", HEX),
    _field(
        4, 1, "reconnect", "Reconnection requested", "请求重连", Coding(choices={0xAA: "yes", 0xFF: "no"})
    ),
)
_RESULT = (
    _field(1, 1, "result", "Result", "鉴权结果", _either("failed", "passed")),
    _field(2, 1, "passed_fdc", "FDC that passed", "通过的FDC"),
)
_AGAIN = _field(1, 1, "fdc", "New FDC", "新的FDC")
_WAKE = _field(1, 1, "wake", "Wake-up", "唤醒", _either("waiting", "wake"))
_READY = _field(1, 1, "ready", "Ready", "就绪状态", _either("not_ready", "ready"))
_PAUSE = _field(1, 1, "pause", "Pause", "暂停", _either("resume", "paused"))
_VERSION = (
    _field(0, 1, "can_type", "CAN type", "CAN类型", Coding(choices={0: "classic", 1: "fd", 2: "xl"})),
    _field(1, 1, "result", "Result", "协商结果", Coding(choices={0: "continue", 1: "success", 2: "failure"})),
    _field(2, 1, "major", "Major version", "主版本号"),
    _field(3, 1, "minor", "Minor version", "次版本号"),
    _field(4, 1, "temporary", "Trial version", "临时版本号"),
    _field(5, 1, "pilot_version", "Control-pilot version", "控制导引版本"),
    _field(6, 1, "transport_version", "Transport version", "传输层版本"),
)
_negotiation = partial(
    Message,
    priority=3,
    length=8,
    period_ms=50,
    clause="",
    signals=_VERSION,
    is_form_known=False,
    is_period_judged=False,
)
NEGOTIATION = (
    _negotiation("CVN", "Charger version negotiation", "充电机版本协商", 0x3800, sender=_C),
    # At priority 4, this id stops a discharge.
    _negotiation(
        "VVN",
        "Vehicle version negotiation",
        "车辆版本协商",
        0x3900,
        sender=_V,
        matches=lambda frames: frames.can_id >> 26 != 4,
    ),
)

# fmt: off
_KNOWN = (
    _reliable(0x01, _C, 3, "Phase request", "阶段请求",
              _field(1, 1, "module", "Function module", "功能模块",
                     Coding(choices={code: name for code, (name, _) in _MODULES.items()})),
              _field(2, 1, "fdc", "Its variant (FDC)", "功能描述码FDC")),
    _reliable(0x02, _V, 2, "Phase confirmation", "阶段确认",
              _field(1, 1, "confirmed", "Confirmed", "确认结果", Coding(choices={0xAA: "yes", 0xFF: "no"}))),
    _reliable(0x03, _C, 5, "Charger stop", "充电机中止", *_STOP),
    _reliable(0x04, _V, 5, "Vehicle stop", "车辆中止", *_STOP),
    _short(0x05, _C, 3, "Charger contactors", "充电机接触器状态",
           *(_field(n, 1, f"k{n}", f"Contactor K{n}", f"接触器K{n}", _CONTACTOR) for n in (1, 2))),
    _short(0x06, _V, 3, "Vehicle contactors", "车辆接触器状态",
           *(_field(n - 4, 1, f"k{n}", f"Contactor K{n}", f"接触器K{n}", _CONTACTOR) for n in (5, 6))),
    _short(0x07, _C, 2, "Connector lock", "电子锁状态", _field(1, 1, "lock", "Lock", "电子锁",
           Coding(choices={0x00: "unlocked", 0xAA: "locked", 0xFF: "not_credible"}))),
    _reliable(0x08, _C, 2, "Charger wake-up", "充电机唤醒", _WAKE),
    _reliable(0x09, _V, 2, "Vehicle wake-up", "车辆唤醒", _WAKE),
    _long(0x11, _C, 57, "Supported functions", "充电机支持的功能", *(
        _field(1 + 8 * n, 8, key, f"FDCs of {key}, a byte each", f"{chinese}的各FDC", HEX)
        for n, (key, chinese) in enumerate(_MODULES.values()))),
    _reliable(0x12, _V, 8, "Chosen functions", "车辆选择的功能", *(
        _field(1 + n, 1, key, f"FDC for {key}", f"{chinese}的FDC")
        for n, (key, chinese) in enumerate(_MODULES.values()))),
    _long(0x21, _C, 10, "Charger parameters", "充电机充电参数",
          _field(1, 2, "max_voltage", "Highest output voltage", "最高输出电压", VOLTS),
          _field(3, 2, "min_voltage", "Lowest output voltage", "最低输出电压", VOLTS),
          _field(5, 2, "max_current", "Highest output current", "最大输出电流", _AMPS),
          _field(7, 2, "min_current", "Lowest output current", "最小输出电流", _AMPS),
          _field(9, 1, "restarts", "Restarts supported", "支持的重启次数"), other_lengths=(12,)),
    _long(0x22, _V, 14, "Vehicle parameters", "车辆充电参数",
          _field(1, 2, "max_current", "Highest current allowed", "最高允许充电电流", _AMPS),
          _field(3, 2, "max_voltage", "Highest voltage allowed", "最高允许充电总电压", VOLTS),
          _field(5, 2, "max_energy", "Most energy allowed", "最高允许输入能量", _KWH),
          _field(7, 2, "soc", "SOC", "荷电状态SOC", _SOC),
          _field(9, 2, "max_cell_voltage", "Highest cell voltage allowed", "单体最高允许电压", _CELL),
          _field(11, 1, "max_temperature", "Highest temperature allowed", "最高允许温度", CELSIUS),
          _field(12, 1, "battery_type", "Battery type", "电池类型", BATTERY_TYPE),
          _field(13, 1, "restarts", "Restarts supported", "支持的重启次数"), other_lengths=(16,)),
    _short(0x31, _C, 3, "Authentication state", "鉴权状态",
           _field(1, 1, "state", "State", "状态", _either("waiting", "done")),
           _field(2, 1, "total_wait", "Total wait", "总等待时间", _MINUTES)),
    _short(0x32, _V, 2, "Authentication wait", "鉴权等待",
           _field(1, 1, "keeps_waiting", "Keeps waiting", "继续等待", _either("no", "yes"))),
    _reliable(0x33, _C, 3, "Result of QR code or card", "扫码或刷卡鉴权结果", *_RESULT),
    _long(0x34, _V, 18, "EVIN", "扩展车辆识别码", _field(1, 17, "vin", "EVIN", "扩展车辆识别码", TEXT)),
    _reliable(0x35, _C, 3, "Result of EVIN", "EVIN鉴权结果", *_RESULT),
    _reliable(0x36, _V, 2, "Authenticate again", "重新鉴权", _AGAIN),
    _reliable(0x39, _C, 3, "Result of the cloud", "云端鉴权结果", *_RESULT),
    _reliable(0x3A, _V, 2, "Authenticate again", "重新鉴权", _AGAIN),
    _short(0x51, _C, 5, "Output circuit checks", "输出回路检测",
           _field(1, 1, "welded_contactor", "Welded contactor", "粘连检测", _CHECK),
           _field(2, 1, "short_circuit", "Short circuit", "短路检测", _CHECK),
           _field(3, 1, "insulation", "Insulation", "绝缘检测", _CHECK),
           _field(4, 1, "bleed_down", "Bleed-down", "泄放", _CHECK)),
    _reliable(0x52, _V, 2, "Checks acknowledged", "检测确认",
              _field(1, 1, "acknowledged", "Acknowledged", "已确认", Coding(choices={0xAA: "yes"}))),
    _short(0x71, _C, 2, "Charger ready", "充电机就绪", _READY),
    _short(0x72, _V, 4, "Vehicle ready", "车辆就绪", _READY,
           _field(2, 2, "battery_voltage", "Present voltage", "车辆当前电压", VOLTS)),
    _short(0x73, _V, 6, "Demand", "充电需求",
           _field(1, 2, "voltage_demand", "Voltage demand", "电压需求", VOLTS),
           _field(3, 2, "current_demand", "Current demand", "电流需求", _AMPS),
           _field(5, 1, "mode", "Charging mode", "充电模式",
                  Coding(choices={1: "constant_voltage", 2: "constant_current"}))),
    _short(0x74, _V, 5, "Vehicle status", "车辆充电状态", _field(1, 2, "soc", "SOC", "荷电状态SOC", _SOC),
           _field(3, 2, "remaining_time", "Time left", "估算剩余时间", _MINUTES)),
    _short(0x75, _C, 4, "Available output", "充电机当前输出能力",
           _field(1, 2, "max_current", "Highest current now", "当前最大输出电流", _AMPS),
           _field(3, 1, "cause", "Cause of the change", "变化原因",
                  Coding(choices={0: "none", 1: "charger", 2: "grid", 0xFF: "other"}))),
    _short(0x76, _C, 5, "Measured output", "充电机输出测量值",
           _field(1, 2, "voltage", "Output voltage", "电压输出值", VOLTS),
           _field(3, 2, "current", "Output current", "电流输出值", _AMPS)),
    _short(0x77, _V, 7, "Battery status", "电池状态",
           _field(1, 2, "max_cell_voltage", "Highest cell voltage", "最高单体电压", _CELL),
           _field(3, 2, "min_cell_voltage", "Lowest cell voltage", "最低单体电压", _CELL),
           _field(5, 1, "max_temperature", "Highest temperature", "最高温度", CELSIUS),
           _field(6, 1, "min_temperature", "Lowest temperature", "最低温度", CELSIUS)),
    _reliable(0x78, _C, 2, "Charger pause", "充电机暂停", _PAUSE),
    _reliable(0x79, _V, 2, "Vehicle pause", "车辆暂停", _PAUSE),
    _short(0x91, _V, 2, "Vehicle's welded-contactor check", "车辆粘连检测",
           _field(1, 1, "state", "Welded contactor", "粘连检测", Coding(choices={
               0: "waiting", 1: "running", 2: "aborted", 3: "passed", 4: "failed", 0xFF: "not_run"}))),
    _short(0x92, _C, 2, "Check permitted", "允许粘连检测",
           _field(1, 1, "permitted", "Permitted", "允许", _either("no", "yes"))),
    _reliable(0x93, _C, 5, "Charger totals", "充电机统计数据",
              _field(1, 2, "energy", "Energy charged", "充电电量", _KWH),
              _field(3, 2, "discharged_energy", "Energy discharged", "放电电量", _KWH)),
    _reliable(0x94, _V, 3, "Vehicle totals", "车辆统计数据",
              _field(1, 2, "soc", "Final SOC", "中止SOC", _SOC)),
)
_ONLY_NAMED = (
    _long(0x23, _C, 18, "Charge and discharge parameters", "充电机充放电参数"),
    _long(0x24, _V, 30, "Charge and discharge parameters", "车辆充放电参数"),
    _long(0x41, _C, 196, "Charger schedule information", "充电机预约信息"),
    _reliable(0x42, _V, 5, "Vehicle schedule", "车辆预约信息"),
    _reliable(0x43, _C, 6, "Schedule confirmation", "预约确认"),
    _reliable(0x44, _V, 3, "Schedule result", "预约结果"),
    _short(0x61, _C, 2, "Supply state", "充电机供电状态"),
    _short(0x62, _V, 2, "Supply state", "车辆供电状态"),
    _short(0x63, _V, 5, "Supply demand", "供电需求"),
    _short(0x64, _C, 4, "Available supply", "当前供电能力"),
    _reliable(0x65, _V, 2, "Supply finished", "供电完成"),
    _short(0x66, _C, 5, "Measured supply", "供电测量值"),
    _short(0x81, _C, 2, "Ready, bidirectional", "充电机充放电就绪"),
    _short(0x82, _V, 4, "Ready, bidirectional", "车辆充放电就绪"),
    _short(0x83, _C, 6, "Discharge demand", "放电需求"),
    _short(0x84, _V, 4, "Available discharge", "当前放电能力"),
    _short(0x85, _V, 6, "Charge demand, bidirectional", "充放电中的充电需求"),
    _short(0x86, _C, 4, "Available output, bidirectional", "充放电中的输出能力"),
    _short(0x87, _V, 5, "Vehicle status, bidirectional", "充放电中的车辆状态"),
    _short(0x88, _C, 5, "Measured output, bidirectional", "充放电中的输出测量值"),
    _short(0x89, _V, 7, "Battery status, bidirectional", "充放电中的电池状态"),
    _reliable(0x8A, _C, 2, "Pause, bidirectional", "充电机暂停充放电"),
    _reliable(0x8B, _V, 2, "Pause, bidirectional", "车辆暂停充放电"),
)
# fmt: on
ACKNOWLEDGEMENT = Message(
    "SMACK",
    "Short message acknowledged",
    "短消息确认",
    CONTROL,
    3,
    None,
    3,
    None,
    "",
    (_field(2, 1, "acknowledged_pgi", "Its PGI", "被确认的PGI", HEX),),
    pgi=0,
    is_form_known=False,
)  # fmt: skip
MESSAGES = (*NEGOTIATION, ACKNOWLEDGEMENT, *sorted((*_KNOWN, *_ONLY_NAMED), key=lambda message: message.code))
