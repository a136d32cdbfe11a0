"""GB/T 27930-2015: the messages that repeat while current flows."""

from sniffer.protocols.codings import (
    AMPS,
    CELL_VOLTS,
    CELSIUS,
    GROUP,
    HEX,
    LEVEL,
    MINUTES,
    PERCENT,
    PROBE,
    VOLTS,
    flag,
    optional,
)
from sniffer.protocols.messages import Coding, Meaning, Message, Party, Repeat, Signal

# fmt: off
MESSAGES = (
    Message("BCL", "Battery charging demand", "电池充电需求", 0x1000, 6, Party.BMS, 5, 50, "10.3.1", (
        Signal(0, 16, 3072, "voltage_demand", "Voltage demand", "电压需求", VOLTS),
        Signal(16, 16, 3073, "current_demand", "Current demand", "电流需求", AMPS),
        Signal(32, 8, 3074, "mode", "Charging mode", "充电模式",
               Coding(choices={1: "constant_voltage", 2: "constant_current"})),
    )),
    Message("BCS", "Battery overall status", "电池充电总状态", 0x1100, 7, Party.BMS, 9, 250, "10.3.2", (
        Signal(0, 16, 3075, "voltage", "Measured voltage", "充电电压测量值", VOLTS),
        Signal(16, 16, 3076, "current", "Measured current", "充电电流测量值", AMPS),
        Signal(32, 12, 3077, "max_cell_voltage", "Highest cell voltage", "最高单体动力蓄电池电压",
               CELL_VOLTS),
        Signal(44, 4, 3077, "max_cell_group", "Group of the highest cell", "最高单体动力蓄电池电压所在组号",
               GROUP),
        Signal(48, 8, 3078, "soc", "State of charge", "当前荷电状态SOC", PERCENT),
        Signal(56, 16, 3079, "remaining_time", "Estimated time left", "估算剩余充电时间", MINUTES),
    )),
    # Table 5 gives 8 bytes, the fields of table 19 need 7, and real chargers send either.
    Message("CCS", "Charger status", "充电机充电状态", 0x1200, 6, Party.CHARGER, 7, 50, "10.3.3", (
        Signal(0, 16, 3081, "voltage", "Output voltage", "电压输出值", VOLTS),
        Signal(16, 16, 3082, "current", "Output current", "电流输出值", AMPS),
        Signal(32, 16, 3083, "elapsed_time", "Charging time so far", "累计充电时间", MINUTES),
        Signal(48, 2, 3929, "charging_permitted", "Charging permitted", "充电允许",
               Coding(choices={0: "paused", 1: "permitted"})),
    ), other_lengths=(8,)),
    Message("BSM", "Battery state", "动力蓄电池状态信息", 0x1300, 6, Party.BMS, 7, 250, "10.3.4", (
        Signal(0, 8, 3085, "max_cell_number", "Number of the highest cell", "最高单体动力蓄电池电压所在编号",
               Coding(1, 1, limits=(1, 256), all_ones_is_value=True)),
        Signal(8, 8, 3086, "max_temperature", "Highest temperature", "最高动力蓄电池温度", CELSIUS),
        Signal(16, 8, 3087, "max_temperature_point", "Probe of the highest temperature", "最高温度检测点编号",
               PROBE),
        Signal(24, 8, 3088, "min_temperature", "Lowest temperature", "最低动力蓄电池温度", CELSIUS),
        Signal(32, 8, 3089, "min_temperature_point", "Probe of the lowest temperature",
               "最低动力蓄电池温度检测点编号", PROBE),
        Signal(40, 2, 3090, "cell_voltage_state", "Cell voltage", "单体动力蓄电池电压过高/过低", LEVEL,
               meaning=Meaning.FAULT, active=(1, 2)),
        Signal(42, 2, 3091, "soc_state", "SOC", "整车动力蓄电池荷电状态SOC过高/过低", LEVEL,
               meaning=Meaning.FAULT, active=(1, 2)),
        flag(44, 3092, "overcurrent", "Charging overcurrent", "动力蓄电池充电过电流", Meaning.FAULT),
        flag(46, 3093, "overtemperature", "Battery too hot", "动力蓄电池温度过高", Meaning.FAULT),
        flag(48, 3094, "insulation_fault", "Insulation abnormal", "动力蓄电池绝缘状态", Meaning.FAULT),
        flag(50, 3095, "connector_fault", "Pack output connector abnormal", "动力蓄电池组输出连接器连接状态",
             Meaning.FAULT),
        Signal(52, 2, 3096, "charging_permitted", "Charging permitted", "充电允许",
               Coding(choices={0: "forbidden", 1: "permitted"})),
    )),
    Message("BMV", "Cell voltages", "单体动力蓄电池电压", 0x1500, 7, Party.BMS, 512, 10_000, "10.3.5",
        optional(
            Signal(0, 12, 3101, "cell_voltages", "Cell voltage", "单体动力蓄电池电压", CELL_VOLTS,
                   repeat=Repeat("cell_voltage", 16, 256)),
            Signal(12, 4, 3101, "cell_groups", "Cell group", "电池分组号", GROUP,
                   repeat=Repeat("cell_group", 16, 256)),
    ), is_optional=True),
    Message("BMT", "Battery temperatures", "动力蓄电池温度", 0x1600, 7, Party.BMS, 128, 10_000, "10.3.6",
        optional(
            Signal(0, 8, 3361, "temperatures", "Temperature", "动力蓄电池温度", CELSIUS,
                   repeat=Repeat("temperature", 8, 128)),
    ), is_optional=True),
    Message("BSP", "Battery reserved", "动力蓄电池预留报文", 0x1700, 7, Party.BMS, 16, 10_000, "10.3.7",
        optional(
            Signal(0, 8, 3491, "reserved", "Reserved field", "动力蓄电池预留字段", HEX,
                   repeat=Repeat("reserved", 8, 16)),
    ), is_optional=True),
)
# fmt: on
