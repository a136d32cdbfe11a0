"""The messages of the 2010 consultation draft of GB/T 27930, with what Potevio's firmware adds."""

from dataclasses import replace
from functools import partial

from sniffer.protocols.codings import (
    BATTERY_TYPE,
    CELSIUS,
    HEX,
    PERCENT,
    PERMISSION,
    TEXT,
    VERSION,
    assumed,
    bit,
    optional,
)
from sniffer.protocols.diagnostics import LEGACY_FAILURES, diagnostic_messages
from sniffer.protocols.legacy import is_no_elcon_command
from sniffer.protocols.messages import Coding, Converter, Meaning, Message, Party, Repeat, Signal
from sniffer.protocols.szdb.messages import BATTERY_STATE

_C, _B = Party.CHARGER, Party.BMS
_ORDINARY, _FAULT, _SHARED = Meaning.ORDINARY_STOP, Meaning.FAULT, Meaning.SHARED_FAULT
_UNNAMED, _TIMEOUT = Meaning.UNNAMED_FAULT, Meaning.TIMEOUT
VOLTS = Coding(0.1, 0, "V", (0, 800))
AMPS, AMPS_LIMIT = Coding(0.1, -800, "A", (-800, 500)), Coding(0.1, -800, "A", (-800, 0))
MINUTES, KWH = Coding(1, 0, "min", (0, 6000)), Coding(0.1, 0, "kWh", (0, 500))
ANY = Coding(all_ones_is_value=True)
_CELL_VOLTS, _FINE_VOLTS = Coding(0.01, 0, "V"), Coding(0.001, 0, "V", (0, 18))
# The draft has -40 in two messages, and -50 in the rest, as the firmware has throughout.
_DOUBTFUL_CELSIUS = assumed(Coding(1, -40, "degC"))
_BATTERY_TYPE = Coding(choices={raw: name for raw, name in BATTERY_TYPE.choices.items() if raw != 8})
_BATTERY_STATE = tuple(
    replace(signal, spn=spn, coding=_DOUBTFUL_CELSIUS if signal.key == "max_temperature" else signal.coding)
    for signal, spn in zip(
        BATTERY_STATE, (3084, 3084, 3085, 3086, 3087, 3087, *range(3088, 3094)), strict=True
    )
)
_of_firmware = partial(
    Message, priority=6, length=8, period_ms=None, clause="", is_optional=True, is_form_known=False
)

# fmt: off
PULSE = (
    Signal(48, 8, 2827, "pulse_current", "Pulse discharge current", "脉冲放电电流",
           Coding(2, 0, "A", (0, 500))),
    Signal(56, 8, 2828, "pulse_duration", "Pulse discharge duration", "脉冲放电能够持续的时间",
           Coding(1, 0, "s")),
)
OUTPUT = (
    Signal(0, 16, 3081, "voltage", "Output voltage", "电压输出值", VOLTS),
    Signal(16, 16, 3082, "current", "Output current", "电流输出值", AMPS),
    Signal(32, 16, 3083, "elapsed_time", "Charging time", "累计充电时间", MINUTES),
)
OVERALL_STATE = (
    Signal(0, 16, 3075, "voltage", "Measured voltage", "充电电压测量值", VOLTS),
    Signal(16, 16, 3076, "current", "Measured current", "充电电流测量值", AMPS),
    Signal(32, 8, 3077, "min_temperature", "Lowest pack temperature", "电池组最低温度", CELSIUS),
    Signal(40, 8, 3078, "max_temperature", "Highest pack temperature", "电池组最高温度", CELSIUS),
    Signal(48, 8, 3079, "soc", "SOC", "当前荷电状态SOC", PERCENT),
    Signal(56, 8, 3080, "remaining_time", "Time left", "估算剩余时间", Coding(1, 0, "min", (0, 250))),
)

MESSAGES = (
    Message("CRM", "Charger recognition", "充电机辨识", 0x0100, 6, _C, 8, 250, "", (
        Signal(0, 8, 2560, "charger_number", "Charger number", "充电机编号", ANY),
        Signal(8, 8, 2561, "plug_number", "Plug number", "充电插头编号", ANY),
        Signal(16, 8, 2562, "location", "Charger location", "充电机位置",
               Coding(choices={0: "outdoor", 1: "indoor"})),
        Signal(24, 8, 2563, "recognition", "Recognition result", "辨识结果",
               Coding(choices={0: "not_recognized", 1: "recognized"})),
        *optional(Signal(32, 32, 2564, "region_code", "Area code", "充电机所在区域编码", TEXT)),
    )),
    # The draft has 32 bytes. Firmware has 41, for a whole VIN.
    Message("BRM", "BMS and vehicle identity", "BMS和车辆辨识报文", 0x0200, 6, _B, 41, 250, "", (
        Signal(0, 24, 2565, "protocol_version", "Protocol version", "BMS通信协议版本号", VERSION),
        Signal(24, 8, 2566, "battery_type", "Battery type", "电池类型", _BATTERY_TYPE),
        Signal(32, 16, 2567, "rated_capacity", "Rated capacity", "整车蓄电池系统额定容量",
               Coding(0.1, 0, "Ah", (0, 1000))),
        Signal(48, 16, 2568, "rated_voltage", "Rated voltage", "整车蓄电池系统额定总电压",
               Coding(0.1, 0, "V", (0, 750))),
        *optional(
            Signal(64, 32, 2569, "manufacturer", "Battery maker", "电池生产厂商名称", TEXT),
            Signal(96, 32, 2570, "pack_serial", "Pack serial number", "电池组序号", HEX),
            Signal(128, 24, 2571, "production_date", "Production date", "电池组生产日期",
                   Coding(converter=Converter.DATE)),
            Signal(152, 24, 2572, "charge_count", "Charge count", "电池组充电次数"),
            Signal(176, 8, 2573, "ownership", "Ownership", "电池组产权标识",
                   Coding(choices={0: "leased", 1: "owned"})),
            Signal(184, 8, 2574, "reserved", "Reserved", "预留"),
            Signal(192, 136, 2575, "vin", "Vehicle identification", "车辆识别信息",
                   replace(TEXT, may_be_short=True)),
        ),
    ), other_lengths=(32,)),
    Message("BCP", "Battery charging parameters", "蓄电池充电参数", 0x0600, 6, _B, 13, 500, "", (
        Signal(0, 16, 2816, "max_cell_voltage", "Highest module voltage allowed",
               "蓄电池模块最高允许充电电压", Coding(0.01, 0, "V", (0, 600))),
        Signal(16, 16, 2817, "max_current", "Highest current allowed", "最高允许充电电流", AMPS_LIMIT),
        # Firmwares disagree on its scale. In this one, the value is the raw byte.
        Signal(32, 8, 2818, "max_soc", "Highest charge level allowed", "最大允许充电容量", assumed(PERCENT)),
        Signal(40, 16, 2819, "max_voltage", "Highest voltage allowed", "最高允许充电总电压", VOLTS),
        Signal(56, 8, 2820, "max_temperature", "Highest temperature allowed", "最高允许温度",
               _DOUBTFUL_CELSIUS),
        Signal(64, 16, 2821, "remaining_capacity", "Remaining capacity", "整车蓄电池估计剩余容量",
               Coding(1, 0, "Ah", (0, 1000))),
        Signal(80, 16, 2822, "battery_voltage", "Battery voltage", "整车蓄电池总电压", VOLTS),
        *optional(Signal(96, 8, None, "soh", "SOH, in firmware only", "健康状态SOH（仅见于固件）", PERCENT)),
    ), other_lengths=(12,), has_shared_id=True, matches=is_no_elcon_command),
    Message("CTS", "Charger time sync", "充电机发送时间同步信息", 0x0700, 6, _C, 7, 500, "", (
        Signal(0, 56, 2823, "time", "Date and time", "年/月/日/时/分/秒",
               Coding(converter=Converter.BCD_TIME)),
    )),
    Message("CML", "Charger maximum output", "充电机最大输出能力", 0x0800, 6, _C, 8, 250, "", (
        Signal(0, 16, 2824, "max_voltage", "Highest output voltage", "最高输出电压", VOLTS),
        Signal(16, 16, 2825, "min_voltage", "Lowest output voltage", "最低输出电压", VOLTS),
        Signal(32, 16, 2826, "max_current", "Highest output current", "最大输出电流", AMPS_LIMIT),
        *PULSE,
    ), other_lengths=(6,)),
    # The draft prints two numbers each for BRO, CRO, BSM and CCS.
    Message("BRO", "Battery ready", "电池充电准备就绪状态", 0x0900, 5, _B, 1, 250, "", (
        Signal(0, 8, 2829, "ready", "BMS ready", "BMS是否充电准备好",
               Coding(choices={0: "cannot_charge", 2: "not_ready", 4: "ready"})),
    ), other_pgns=(0x0B00,)),
    Message("CRO", "Charger ready", "充电机输出准备就绪状态", 0x0A00, 5, _C, 1, 250, "", (
        Signal(0, 8, 2830, "ready", "Charger ready", "充电机是否充电准备好",
               Coding(choices={2: "not_ready", 4: "ready"})),
    ), other_pgns=(0x0C00,)),
    Message("BCL", "Battery demand", "电池充电需求", 0x1000, 6, _B, 5, 20, "", (
        Signal(0, 16, 3072, "voltage_demand", "Voltage demand", "电压需求", VOLTS),
        Signal(16, 16, 3073, "current_demand", "Current demand", "电流需求", AMPS),
        Signal(32, 8, 3074, "mode", "Charging mode", "充电模式",
               Coding(choices={1: "constant_voltage", 2: "constant_current"})),
    )),
    Message("BCS", "Battery overall status", "电池充电总状态", 0x1100, 6, _B, 8, 250, "", OVERALL_STATE),
    Message("BSM", "Battery status", "蓄电池状态信息", 0x1200, 6, _B, 7, 250, "", (
        *_BATTERY_STATE,
        bit(46, 3094, "insulation_fault", "Insulation abnormal", "绝缘状态", _FAULT),
        bit(47, 3095, "connector_fault", "Pack output connector "
        "abnormal", "电池组输出连接器连接状态", _FAULT),
        bit(48, 3096, "watchdog_fault", "Watchdog has tripped", "看门狗状态", _FAULT),
        Signal(49, 1, 3097, "charging_permitted", "Charging permitted", "充电允许", PERMISSION),
    ), other_pgns=(0x1300,)),
    Message("CCS", "Charger "
    "status", "充电机充电状态", 0x1400, 6, _C, 6, 20, "", OUTPUT, other_pgns=(0x1200,)),
    Message("BMV", "Unit voltages", "蓄电池各最小测量单元电压", 0x1500, 6, _B, 512, 1000, "", (
        Signal(0, 12, 3103, "cell_voltages", "Unit voltage", "蓄电池最小测量单元电压", _CELL_VOLTS,
               repeat=Repeat("cell_voltage", 16, 256)),
        Signal(12, 4, 3103, "packs", "Its pack", "蓄电池最小测量单元的组号", ANY,
               repeat=Repeat("pack", 16, 256)),
    ), is_optional=True),
    Message("BMT", "Pack temperatures", "蓄电池组温度", 0x1600, 6, _B, 16, 1000, "", (
        Signal(0, 8, 3359, "temperatures", "Pack temperature", "蓄电池组温度", CELSIUS,
               repeat=Repeat("temperature", 8, 16)),
    ), is_optional=True),
    Message("BSOC", "Pack SOCs", "蓄电池组荷电容量SOC", 0x1700, 6, _B, 16, 1000, "", (
        Signal(0, 8, 3375, "socs", "Pack SOC", "蓄电池组SOC", PERCENT, repeat=Repeat("soc", 8, 16)),
    ), is_optional=True),
    Message("BST", "BMS stop", "BMS中止充电", 0x1900, 5, _B, 3, 10, "", (
        bit(0, 3407, "soc_reached", "Target SOC reached", "达到所需求的SOC目标值", _ORDINARY),
        bit(1, 3407, "total_voltage_reached", "Total voltage reached", "达到总电压的设定值", _ORDINARY),
        bit(2, 3407, "cell_voltage_reached", "Cell voltage reached", "达到单体电压的设定值", _ORDINARY),
        bit(8, 3408, "insulation_fault", "Insulation fault", "绝缘故障", _FAULT),
        bit(9, 3408, "connector_overtemp", "Pack output connector too "
        "hot", "电池组输出连接器过温故障", _FAULT),
        bit(10, 3408, "watchdog_fault", "Watchdog fault", "看门狗状态故障", _FAULT),
        bit(11, 3408, "bms_component_overtemp", "BMS component or output connector too hot",
            "BMS元件、电池组输出连接器过温", _FAULT),
        bit(12, 3408, "other_fault", "Other fault", "其他故障", _UNNAMED),
        bit(16, 3409, "overcurrent", "Current above the demand", "电流过大", _SHARED),
        bit(17, 3409, "voltage_mismatch", "Voltage mismatch", "电压不匹配", _SHARED),
        bit(18, 3409, "overpower", "Power above the demand", "功率过大", _SHARED),
    )),
    Message("CST", "Charger stop", "充电机中止充电", 0x1A00, 5, _C, 3, 10, "", (
        bit(0, 3410, "soc_reached", "Set SOC reached", "达到充电机设定的SOC值", _ORDINARY),
        bit(1, 3410, "charge_reached", "Set charge reached", "达到充电机设定的电量值", _ORDINARY),
        bit(8, 3411, "charger_overtemp", "Charger too hot", "充电机过温故障", _FAULT),
        bit(9, 3411, "connector_overtemp", "Connector in the charger too hot", "充电机内部连接器件过温故障",
            _FAULT),
        bit(10, 3411, "energy_not_deliverable", "Energy cannot be delivered", "所需电量不能传送", _FAULT),
        bit(11, 3411, "manual_stop", "Manual stop", "手动干扰中断", _ORDINARY),
        bit(12, 3411, "other_fault", "Other fault", "其他故障", _UNNAMED),
        bit(16, 3412, "current_mismatch", "Current mismatch", "电流不匹配", _SHARED),
        bit(17, 3412, "voltage_mismatch", "Voltage mismatch", "电压不匹配", _SHARED),
        bit(18, 3412, "time_reached", "Set time reached", "达到充电机设定的时间", _ORDINARY),
        bit(19, 3412, "grid_stop", "Stop command from the grid", "收到电网发送的停止充电指令", _ORDINARY),
    )),
    Message("BSD", "BMS statistics", "BMS统计数据", 0x1C00, 6, _B, 7, 250, "", (
        Signal(0, 8, 3171, "soc", "Final SOC", "中止荷电状态SOC", PERCENT),
        Signal(8, 16, 3172, "min_cell_voltage", "Lowest cell voltage", "蓄电池单体最低电压", _FINE_VOLTS),
        Signal(24, 16, 3173, "max_cell_voltage", "Highest cell voltage", "蓄电池单体最高电压", _FINE_VOLTS),
        Signal(40, 8, 3174, "min_temperature", "Lowest pack temperature", "蓄电池组最低温度", CELSIUS),
        Signal(48, 8, 3175, "max_temperature", "Highest pack temperature", "蓄电池组最高温度", CELSIUS),
    )),
    Message("CSD", "Charger statistics", "充电机统计数据", 0x1D00, 6, _C, 5, 250, "", (
        Signal(0, 16, 3177, "elapsed_time", "Charging time", "累计充电时间", MINUTES),
        Signal(16, 16, 3178, "energy", "Energy delivered", "输出能量", KWH),
        Signal(32, 8, 3179, "charger_number", "Charger number", "充电机编号", ANY),
    )),
    Message("BEM", "BMS error", "BMS错误报文", 0x1E00, 4, _B, 4, 250, "", (
        bit(0, 3840, "auxiliary_supply_fault", "Auxiliary supply abnormal", "低压辅助电源异常", _SHARED),
        bit(1, 3841, "crm00_timeout", "CRM(00) timed out", "接收SPN2563=00的充电机辨识报文超时", _TIMEOUT),
        bit(2, 3842, "crm01_timeout", "CRM(01) timed out", "接收SPN2563=01的充电机辨识报文超时", _TIMEOUT),
        bit(8, 3843, "cml_timeout", "CTS and CML timed out",
            "接收充电机的时间同步和充电机最大输出能力报文超时", _TIMEOUT),
        bit(9, 3844, "cro_timeout", "CRO timed out", "接收充电机完成充电准备报文超时", _TIMEOUT),
        bit(16, 3845, "ccs_timeout", "CCS timed out", "接收充电机充电状态报文超时", _TIMEOUT),
        bit(17, 3846, "cst_timeout", "CST timed out", "接收充电机中止充电报文超时", _TIMEOUT),
        bit(24, 3847, "csd_timeout", "CSD timed out", "接收充电机充电统计报文超时", _TIMEOUT),
    ), is_idle_when_clear=True),
    Message("CEM", "Charger error", "充电机错误报文", 0x1F00, 4, _C, 3, 250, "", (
        bit(0, 3848, "brm_timeout", "BRM timed out", "接收BMS的辨识报文超时", _TIMEOUT),
        bit(1, 3849, "bcp_timeout", "BCP timed out", "接收电池充电参数报文超时", _TIMEOUT),
        bit(8, 3850, "bro_timeout", "BRO timed out", "接收BMS完成充电准备报文超时", _TIMEOUT),
        bit(9, 3851, "bcs_timeout", "BCS timed out", "接收电池充电状态报文超时", _TIMEOUT),
        # The draft puts both at this place.
        bit(16, 3852, "bcl_or_bst_timeout", "BCL or BST timed out", "接收电池充电要求或BMS中止充电报文超时",
            _TIMEOUT),
        bit(17, 3854, "bsd_timeout", "BSD timed out", "接收BMS充电统计报文超时", _TIMEOUT),
    ), is_idle_when_clear=True),
    *diagnostic_messages(LEGACY_FAILURES),
    _of_firmware("VBI", "Vehicle information", "车辆信息", 0x3000, sender=_B, length=40, signals=(
        Signal(0, 24, None, "version", "Version", "版本号", HEX),
        Signal(24, 136, None, "vin", "VIN", "车辆识别码", TEXT),
    )),
    _of_firmware("BHB", "BMS heartbeat, content unknown", "BMS心跳（内容未知）", 0x3100, sender=_B),
    _of_firmware("BFM", "BMS fault report, layout unknown", "BMS故障报告（格式未知）", 0x3300, sender=_B),
    _of_firmware("CFM", "Charger fault report, layout "
    "unknown", "充电机故障报告（格式未知）", 0x3400, sender=_C),
)
# fmt: on
