"""The messages of SZDB/Z 29.8-2010. Byte and bit order are inferred. Its modules are the cells of keys."""

from functools import partial

from sniffer.protocols.codings import HEX, PERCENT, PERMISSION, TEXT, VOLTS, bit
from sniffer.protocols.diagnostics import LEGACY_FAILURES, diagnostic_messages
from sniffer.protocols.legacy import is_no_elcon_command
from sniffer.protocols.messages import Coding, Converter, Meaning, Message, Party, Repeat, Signal
from sniffer.protocols.szdb import errata

_C, _B = Party.CHARGER, Party.BMS
_ORDINARY, _FAULT, _SHARED = Meaning.ORDINARY_STOP, Meaning.FAULT, Meaning.SHARED_FAULT
_UNNAMED, _TIMEOUT = Meaning.UNNAMED_FAULT, Meaning.TIMEOUT
_AMPS, _KW = (Coding(0.1, -3200, unit, has_either_sign=True) for unit in ("A", "kW"))
_CELL_VOLTS, _CELSIUS, _MINUTES = (
    Coding(0.01, 0, "V"),
    Coding(1, -40, "degC", (-40, 210)),
    Coding(1, 0, "min"),
)
_ANY, _FROM_ONE = Coding(all_ones_is_value=True), Coding(1, 1, all_ones_is_value=True)
_READY = Coding(choices={0: "not_ready", 1: "ready"})
_PACKING = Signal(
    0,
    2,
    None,
    "packing",
    "How the list was packed",
    "列表的排列方式",
    Coding(choices={packing.value: packing.name.lower() for packing in errata.Packing}),
    is_derived=True,
)
_error = partial(
    Message, priority=5, sender=None, length=1, period_ms=250, clause="", is_idle_when_clear=True
)

# fmt: off
BATTERY_STATE = (
    Signal(0, 12, 2831, "max_cell_voltage", "Highest module voltage", "最高蓄电池模块电压", _CELL_VOLTS),
    Signal(12, 4, 2831, "max_cell_group", "Pack of that module", "最高蓄电池模块电压的蓄电池组号", _ANY),
    Signal(16, 8, 2832, "max_cell_number", "Number of that battery", "最高蓄电池模块电压的蓄电池编号", _ANY),
    Signal(24, 8, 2833, "max_temperature", "Highest pack temperature", "最高蓄电池组温度", _CELSIUS),
    Signal(32, 4, 2834, "max_temperature_point", "Hottest probe in its pack", "最高温度检测点组内位置", _ANY),
    Signal(36, 4, 2834, "max_temperature_group", "Pack of that probe", "最高温度检测点所在蓄电池组号", _ANY),
    bit(40, 2835, "cell_overvoltage", "Module voltage too high", "蓄电池模块电压过高", _FAULT),
    bit(41, 2836, "cell_undervoltage", "Module voltage too low", "蓄电池模块电压过低", _FAULT),
    bit(42, 2837, "soc_too_high", "SOC too high", "整车蓄电池荷电状态SOC过高", _FAULT),
    bit(43, 2838, "soc_too_low", "SOC too low", "整车蓄电池荷电状态SOC过低", _FAULT),
    bit(44, 2839, "overcurrent", "Charging overcurrent", "蓄电池充电过电流", _FAULT),
    bit(45, 2840, "overtemperature", "Battery too hot", "蓄电池组内温度过高", _FAULT),
)

MESSAGES = (
    Message("CRM", "Charger recognition", "充电机辨识", 0x0100, 6, _C, 8, 20, "", (
        Signal(0, 8, 2560, "power_class", "Power class", "功率等级", Coding(limits=(1, 3))),
        Signal(8, 8, 2561, "location", "Charger location", "充电机位置",
               Coding(choices={0: "outdoor", 1: "indoor"})),
        Signal(16, 8, 2562, "recognition", "Recognition result", "辨识结果",
               Coding(choices={0: "not_recognized", 1: "recognized"})),
        Signal(24, 8, 2563, "plug_number", "Plug number", "插头号", Coding(limits=(1, 3))),
        Signal(32, 32, 2564, "charger_number", "Charger serial and site", "充电机串行及地理位置", HEX),
    )),
    # One transfer of it outlasts its stated period.
    Message("BRM", "Battery pack identity", "电池组身份编码信息", 0x0200, 6, _B, 16, 20, "", (
        Signal(0, 64, 2565, "manufacturer", "Battery maker", "电池组电池厂家名称", TEXT),
        Signal(64, 32, 2566, "production_date", "Production date", "电池组生产日期",
               Coding(converter=Converter.BCD_DATE)),
        Signal(96, 24, 2567, "charge_count", "Charge count", "电池组充电次数"),
        Signal(120, 1, 2568, "ownership", "Ownership", "电池组产权标识",
               Coding(choices={0: "leased", 1: "owned"})),
        Signal(121, 7, 2568, "pack_serial", "Pack serial number", "电池组序号", _ANY),
    ), is_period_judged=False),
    Message("BVM", "BMS version", "BMS版本", 0x0300, 6, _B, 8, 20, "", (
        Signal(0, 64, 2569, "protocol_version", "Protocol version", "通信协议版本号", TEXT),
    )),
    _error("CE1", "Handshake errors", "充电握手阶段错误代码", 0x0400, signals=(
        bit(0, 2570, "brm_timeout", "BRM timed out", "充电机接收BMS辨识报文超时", _TIMEOUT),
        bit(1, 2570, "bvm_timeout", "BVM timed out", "充电机接收通信版本报文超时", _TIMEOUT),
        bit(2, 2571, "crm_timeout", "CRM timed out", "BMS接收充电机辨识报文超时", _TIMEOUT),
    )),
    _error("CE2", "Configuration errors", "充电参数配置阶段错误代码", 0x0500, signals=(
        bit(0, 2572, "bcp_timeout", "Battery parameters timed out", "充电机接收电池充电参数报文超时",
            _TIMEOUT),
        bit(1, 2573, "bro_timeout", "BRO timed out", "充电机接收BMS充电准备报文超时", _TIMEOUT),
        bit(2, 2574, "cml_timeout", "CTS and CML timed out", "BMS接收时间同步和充电机最大输出参数超时",
            _TIMEOUT),
        bit(3, 2575, "cro_timeout", "CRO timed out", "BMS接收充电机充电准备报文超时", _TIMEOUT),
    )),
    Message("BCP", "Battery charging limits", "蓄电池充电参数", 0x0600, 6, _B, 8, 500, "", (
        Signal(0, 16, 2816, "max_cell_voltage", "Highest module voltage allowed",
               "蓄电池模块最高允许充电电压", _CELL_VOLTS),
        Signal(16, 16, 2817, "max_current", "Highest current allowed", "最高允许充电电流", _AMPS),
        Signal(32, 8, 2818, "max_soc", "Highest charge level allowed", "最大允许充电容量", PERCENT),
        Signal(40, 16, 2819, "max_voltage", "Highest voltage allowed", "最高允许充电总电压", VOLTS),
        Signal(56, 8, 2820, "max_temperature", "Highest temperature allowed", "最高允许温度", _CELSIUS),
    ), has_shared_id=True, matches=is_no_elcon_command),
    Message("BP1", "Battery parameters 1", "蓄电池参数#1", 0x0700, 6, _B, 8, 500, "", (
        Signal(0, 16, 2821, "vehicle_number", "Vehicle number", "车号", _ANY),
        Signal(16, 12, 2822, "modules_in_series", "Modules in series", "蓄电池模块串联数", _FROM_ONE),
        Signal(28, 4, 2823, "modules_in_parallel", "Modules in parallel", "蓄电池模块并联数", _FROM_ONE),
        Signal(32, 16, 2824, "remaining_capacity", "Remaining capacity", "整车蓄电池估计剩余容量",
               Coding(1, 0, "Ah")),
        Signal(48, 16, 2825, "rated_capacity", "Rated capacity", "整车蓄电池额定容量", Coding(1, 0, "Ah")),
    )),
    # The text does not say whether its current and voltage are rated or present, so no rule reads them.
    Message("BP2", "Battery parameters 2", "蓄电池参数#2", 0x0800, 6, _B, 8, 500, "", (
        Signal(0, 16, 2826, "current", "Battery charging current", "蓄电池充电电流", _AMPS),
        Signal(16, 16, 2827, "battery_voltage", "Battery voltage", "整车蓄电池总电压", VOLTS),
        Signal(32, 8, 2828, "supplier_code", "Supplier code", "供应商代码", _ANY),
        Signal(40, 8, 2829, "pack_count", "Number of packs", "蓄电池组组数", Coding(1, 1, limits=(1, 16))),
        Signal(48, 16, 2830, "batteries_per_pack", "Batteries per pack", "每组蓄电池只数", _FROM_ONE),
    )),
    Message("CTS", "Charger time sync", "充电机发送时间同步信息", 0x0900, 6, _C, 7, 500, "", (
        Signal(0, 56, 2844, "time", "Date and time", "年/月/日/时/分/秒",
               Coding(converter=Converter.BCD_TIME)),
    )),
    Message("CML", "Charger maximum output", "充电机最大输出级别", 0x0A00, 6, _C, 6, 250, "", (
        Signal(0, 16, 2576, "max_voltage", "Highest output voltage", "最大输出电压", VOLTS),
        Signal(16, 16, 2577, "max_current", "Highest output current", "最大输出电流", _AMPS),
        Signal(32, 16, 2578, "max_power", "Highest output power", "最大输出功率", _KW),
        Signal(32, 8, 2578, "max_power_byte", "That power, if sent as one raw byte",
               "最大输出功率（单字节原始值）", is_derived=True),
    ), other_lengths=(5,), amend=errata.maximum_power),
    Message("BRO", "Battery ready", "电池充电准备就绪状态", 0x0B00, 5, _B, 1, 250, "", (
        Signal(0, 1, 2579, "ready", "Battery ready", "电池是否充电准备好", _READY),
    )),
    Message("CRO", "Charger ready", "充电机输出准备就绪状态", 0x0C00, 5, _C, 1, 250, "", (
        Signal(0, 1, 2580, "ready", "Charger ready", "充电机是否充电准备好", _READY),
    )),
    Message("BCL", "Battery demand", "电池充电级别", 0x1000, 5, _B, 7, 1000, "", (
        Signal(0, 16, 2581, "voltage_demand", "Voltage demand", "电压需求", VOLTS),
        Signal(16, 16, 2582, "current_demand", "Current demand", "电流需求", _AMPS),
        Signal(32, 16, 2583, "power_demand", "Power demand", "功率需求", _KW),
        Signal(48, 8, 2584, "mode", "Charging mode", "充电模式",
               Coding(choices={1: "constant_voltage", 2: "constant_current", 4: "constant_power"})),
    )),
    Message("BCS", "Battery overall status", "电池充电总状态", 0x1100, 5, _B, 7, 250, "", (
        Signal(0, 16, 2585, "voltage", "Measured voltage", "电压测量值", VOLTS),
        Signal(16, 16, 2586, "current", "Measured current", "电流测量值", _AMPS),
        Signal(32, 8, 2587, "max_temperature", "Highest pack temperature", "电池组最高温度", _CELSIUS),
        Signal(40, 8, 2588, "soc", "SOC", "当前荷电状态SOC", PERCENT),
        Signal(48, 8, 2589, "remaining_time", "Time to full", "估算充满时间", _MINUTES),
    ), amend=errata.remaining_time),
    Message("BS1", "Battery status 1", "蓄电池状态信息1", 0x1200, 5, _B, 6, 100, "", (
        *BATTERY_STATE,
        bit(46, 2841, "balancing_fault", "Balancing fault", "蓄电池均衡故障", _FAULT),
        bit(47, 2842, "matching_fault", "Battery matching fault", "蓄电池匹配故障", _FAULT),
    )),
    Message("BS2", "Battery status 2", "蓄电池状态信息2", 0x1300, 5, _B, 2, 100, "", (
        bit(0, 2590, "insulation_fault", "Insulation abnormal", "绝缘状态", _FAULT),
        bit(1, 2591, "connector_fault", "High-voltage connection abnormal", "高压连接状态", _FAULT),
        bit(2, 2592, "watchdog_fault", "Watchdog has tripped", "看门狗状态", _FAULT),
        Signal(3, 1, 2593, "charging_permitted", "Charging permitted", "充电允许", PERMISSION),
        Signal(4, 3, 2594, "battery_type", "Battery type", "蓄电池类型", Coding(choices={
            1: "lead_acid", 3: "nickel_metal_hydride", 4: "lithium_ion_a", 5: "lithium_ion_b",
            6: "lithium_ion_c"})),
        Signal(7, 1, 2595, "operating_mode", "Operating mode", "操作模式",
               Coding(choices={0: "no_ic_card", 1: "ic_card"})),
        Signal(8, 3, 2596, "system_type", "BMS configuration", "系统类型标识码",
               Coding(choices={1: "standard", 2: "voltage_priority", 3: "temperature_priority"})),
        Signal(11, 3, 2597, "sensing_unit", "Voltage sensing unit", "蓄电池电压检测单元标识",
               Coding(limits=(1, 3))),
        Signal(14, 2, 2598, "heartbeat", "BMS heartbeat", "BMS生命信息",
               Coding(limits=(1, 2), all_ones_is_value=True)),
    )),
    Message("CCS", "Charger status", "充电机充电状态", 0x1400, 5, _C, 6, 250, "", (
        Signal(0, 16, 2845, "voltage", "Output voltage", "电压输出值", VOLTS),
        Signal(16, 16, 2846, "current", "Output current", "电流输出值", _AMPS),
        Signal(32, 16, 2847, "elapsed_time", "Charging time", "累计充电时间", _MINUTES),
    )),
    # A list may come as several single frames a period, so its own period says nothing.
    Message("BMV", "Module voltages", "蓄电池各模块电压", 0x1500, 6, _B, 597, 1000, "", (
        Signal(0, 12, 2886, "cell_voltages", "Module voltage", "蓄电池模块电压", _CELL_VOLTS,
               repeat=Repeat("cell_voltage", 16, 256, 3)),
        Signal(12, 4, 2886, "packs", "Its pack", "蓄电池模块所属组号", _ANY,
               repeat=Repeat("pack", 16, 256, 3)),
        _PACKING,
    ), is_optional=True, is_period_judged=False, amend=errata.module_voltages),
    Message("BMT", "Pack temperatures", "蓄电池组温度", 0x1600, 6, _B, 16, 1000, "", (
        Signal(0, 8, 3142, "temperatures", "Pack temperature", "蓄电池组温度", _CELSIUS,
               repeat=Repeat("temperature", 8, 16)),
        _PACKING,
    ), is_optional=True, is_period_judged=False, amend=partial(errata.byte_list, "temperatures")),
    Message("BSOC", "Pack SOCs", "蓄电池组荷电容量SOC", 0x1700, 6, _B, 16, 1000, "", (
        Signal(0, 8, 3158, "socs", "Pack SOC", "蓄电池组SOC", PERCENT, repeat=Repeat("soc", 8, 16)),
        _PACKING,
    ), is_optional=True, is_period_judged=False, amend=partial(errata.byte_list, "socs")),
    Message("BAV", "Mean module voltages", "蓄电池组平均模块电压", 0x1800, 6, _B, 32, 1000, "", (
        Signal(0, 12, 3174, "mean_voltages", "Mean module voltage", "蓄电池组平均模块电压", _CELL_VOLTS,
               repeat=Repeat("mean_voltage", 16, 16)),
        Signal(12, 4, 3174, "packs", "Its pack", "蓄电池模块所属组号", _ANY, repeat=Repeat("pack", 16, 16)),
        _PACKING,
    ), is_optional=True, is_period_judged=False, amend=errata.mean_voltages),
    Message("BST", "BMS stop", "BMS终止充电", 0x1900, 5, _B, 3, 100, "", (
        bit(0, 2599, "soc_reached", "Target SOC reached", "达到所需求的SOC目标值", _ORDINARY),
        bit(1, 2599, "total_voltage_reached", "Total voltage reached", "达到总电压的设定值", _ORDINARY),
        bit(2, 2599, "cell_voltage_reached", "Cell voltage reached", "达到单体电压的设定值", _ORDINARY),
        bit(8, 2600, "battery_overtemp", "Battery or electronics too hot", "电池、电子元器件过温", _FAULT),
        bit(9, 2600, "connector_overtemp", "Connector too hot", "连接器过温", _SHARED),
        bit(10, 2600, "manual_stop", "Manual stop", "手动干扰中断", _ORDINARY),
        bit(11, 2600, "unrecoverable_fault", "Unrecoverable error", "不可修复错误", _FAULT),
        bit(16, 2601, "overcurrent", "Current above the demand", "电流过大", _SHARED),
        bit(17, 2601, "voltage_mismatch", "Voltage mismatch", "电压不匹配", _SHARED),
        bit(18, 2601, "overpower", "Power above the demand", "功率过大", _SHARED),
    )),
    Message("CST", "Charger stop", "充电机终止充电", 0x1A00, 5, _C, 3, 100, "", (
        bit(0, 2602, "soc_reached", "Set SOC reached", "达到充电机设定的SOC值", _ORDINARY),
        bit(1, 2602, "charge_reached", "Set charge reached", "达到充电机设定的电量值", _ORDINARY),
        bit(8, 2603, "charger_overtemp", "Charger too hot", "充电机过温", _FAULT),
        bit(9, 2603, "connector_overtemp", "Connector too hot", "连接器过温", _SHARED),
        bit(10, 2603, "cable_overtemp", "Cable too hot", "连接线过温", _FAULT),
        bit(11, 2603, "energy_not_deliverable", "Energy cannot be delivered", "所需电量不能传送", _FAULT),
        bit(12, 2603, "manual_stop", "Manual stop", "手动干扰中断", _ORDINARY),
        bit(13, 2603, "unrecoverable_fault", "Unrecoverable error", "充电机不可修复的错误", _FAULT),
        bit(16, 2604, "current_mismatch", "Current mismatch", "电流不匹配", _SHARED),
        bit(17, 2604, "voltage_mismatch", "Voltage mismatch", "电压不匹配", _SHARED),
    )),
    # The text names two of these "ended normally", but gives 1 as abnormal.
    _error("CE3", "Charging errors", "充电阶段错误代码", 0x1B00, signals=(
        bit(0, 2605, "bcl_bcs_timeout", "BCL and BCS timed out", "充电机接收电池充电级别和充电状态报文超时",
            _TIMEOUT),
        bit(1, 2607, "charger_abnormal_end", "Charger ended abnormally", "充电机充电非正常结束", _UNNAMED),
        bit(2, 2608, "bms_abnormal_end", "BMS ended abnormally", "BMS充电非正常结束", _UNNAMED),
        Signal(3, 1, None, "bit_4", "Undefined fourth bit", "未定义的第4位", _ANY, is_derived=True),
    ), amend=errata.fourth_error),
    Message("BSD", "BMS statistics", "BMS统计数据", 0x1C00, 6, _B, 4, 250, "", (
        Signal(0, 8, 2609, "initial_soc", "Initial SOC", "初始荷电状态SOC", PERCENT),
        Signal(8, 8, 2610, "soc", "Final SOC", "终止荷电状态SOC", PERCENT),
        Signal(16, 8, 2611, "min_temperature", "Lowest pack temperature", "电池组最低温度", _CELSIUS),
        Signal(24, 8, 2612, "max_temperature", "Highest pack temperature", "电池组最高温度", _CELSIUS),
    )),
    Message("CSD", "Charger statistics", "充电机统计数据", 0x1D00, 6, _C, 6, 250, "", (
        Signal(0, 16, 2613, "charge", "Charge delivered", "输出电量", Coding(0.1, 0, "Ah")),
        Signal(16, 16, 2614, "peak_power", "Peak output power", "最大输出功率", _KW),
        Signal(32, 16, 2615, "energy", "Energy delivered", "输出能量", Coding(0.1, 0, "kWh")),
    )),
    _error("CE4", "End-phase errors", "充电结束阶段错误代码", 0x1E00, signals=(
        bit(0, 2616, "bsd_timeout", "BSD timed out", "充电机接收BMS统计数据超时", _TIMEOUT),
        bit(1, 2617, "csd_timeout", "CSD timed out", "BMS接收充电机统计数据超时", _TIMEOUT),
    )),
    *diagnostic_messages(LEGACY_FAILURES),
)
# fmt: on
