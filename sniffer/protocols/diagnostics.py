"""The diagnostic messages that GB/T 27930 and its forerunners share, and the requests of J1939-21."""

from collections.abc import Sequence
from dataclasses import replace

from sniffer.protocols.codings import HEX
from sniffer.protocols.messages import Coding, Message, Repeat, Signal

GBT_FAILURES = (
    "battery_voltage",
    "battery_current",
    "battery_temperature",
    "battery_insulation",
    "battery_connector_overtemp",
    "bms_component_overtemp",
    "charger_temperature",
    "charger_connector",
    "charger_internal_temperature",
)
LEGACY_FAILURES = (
    "battery_pack",
    "insulation",
    "connector",
    "charger",
    "charger_dc_switch",
    "charger_ac_switch",
)
ARE_ACTIVE = {"DM1": True, "DM2": False, "DM6": False}
_CONTROL = Coding(choices={0: "positive", 1: "negative", 2: "access_denied", 3: "cannot_respond"})


def diagnostic_messages(failures: Sequence[str]) -> tuple[Message, ...]:
    fmi = Coding(choices=dict(enumerate(failures)), all_ones_is_value=True, label_key="failure")
    # The top bits of the SPN lie below the FMI, the reverse of J1939-73.
    code = (
        Signal(0, 19, None, "spn", "Failing signal", "可疑参数编号"),
        Signal(19, 5, None, "fmi", "Failure mode", "故障模式标志", fmi),
        Signal(24, 7, None, "count", "Occurrences", "发生次数"),
    )
    # The list has no stated end; the DBC shows the two codes that fit one frame.
    codes = tuple(replace(signal, repeat=Repeat(signal.key, 32, 2)) for signal in code)
    return (
        Message("DM1", "Active trouble codes", "当前故障码", 0x2000, 6, None, 8, None, "annex B", codes,
                record="trouble_codes"),
        Message("DM2", "Past trouble codes", "历史故障码", 0x2100, 6, None, 8, None, "annex B", codes,
                record="trouble_codes"),
        Message("DM3", "Diagnostics ready", "诊断准备就绪", 0x2200, 6, None, 2, None, "annex B", (
            Signal(0, 8, None, "active_codes", "Number of active codes", "当前故障码个数"),
            Signal(8, 8, None, "past_codes", "Number of past codes", "历史故障码个数"),
        )),
        Message("DM4", "Clear active codes", "当前故障码的清除/复位", 0x2300, 6, None, 0, None, "annex B"),
        Message("DM5", "Clear past codes", "历史故障码的清除/复位", 0x2400, 6, None, 0, None, "annex B"),
        Message("DM6", "Freeze frame", "停帧参数", 0x2500, 6, None, 8, None, "annex B", (
            Signal(0, 8, None, "length", "Length of the first freeze frame", "停帧长度"),
            *(replace(signal, start=signal.start + 8) for signal in code),
            Signal(40, 8, None, "parameters", "Unspecified content", "停帧内容", HEX,
                   repeat=Repeat("parameter", 8, 3)),
        )),
        Message("RQST", "Request", "请求", 0xEA00, 6, None, 3, None, "6.7", (
            Signal(0, 24, None, "pgn", "Parameter group wanted", "被请求的参数组编号"),
        ), other_lengths=(8,), may_broadcast=True),
        Message("ACKM", "Acknowledgement", "确认", 0xE800, 6, None, 8, None, "SAE J1939-21", (
            Signal(0, 8, None, "control", "Answer", "控制字节", _CONTROL),
            Signal(8, 8, None, "group_function", "Group function", "组功能值"),
            Signal(32, 8, None, "address", "Address acknowledged", "被确认的地址"),
            Signal(40, 24, None, "pgn", "Parameter group", "参数组编号"),
        ), may_broadcast=True),
    )  # fmt: skip
