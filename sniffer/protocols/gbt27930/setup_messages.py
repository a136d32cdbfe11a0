"""GB/T 27930-2015: the messages of handshake and configuration."""

from dataclasses import replace

from sniffer.protocols.codings import (
    AMPS,
    BATTERY_TYPE,
    CELL_VOLTS,
    CELSIUS,
    CHARGER_NUMBER,
    HEX,
    KWH,
    PERCENT,
    READY,
    TEXT,
    VERSION,
    VOLTS,
    optional,
)
from sniffer.protocols.messages import Coding, Converter, Message, Party, Signal

_DATE_KEYS = ("production_year", "production_month", "production_day")

# fmt: off
MESSAGES = (
    Message("CHM", "Charger handshake", "充电机握手", 0x2600, 6, Party.CHARGER, 3, 250, "10.1.1", (
        Signal(0, 24, 2600, "protocol_version", "Charger protocol version", "充电机通信协议版本号", VERSION),
    )),
    Message("BHM", "Vehicle handshake", "车辆握手", 0x2700, 6, Party.BMS, 2, 250, "10.1.2", (
        Signal(0, 16, 2601, "max_voltage", "Highest permitted total voltage", "最高允许充电总电压", VOLTS),
    )),
    Message("CRM", "Charger recognition", "充电机辨识", 0x0100, 6, Party.CHARGER, 8, 250, "10.1.3", (
        Signal(0, 8, 2560, "recognition", "Recognition result", "辨识结果",
               Coding(choices={0x00: "not_recognized", 0xAA: "recognized"})),
        Signal(8, 32, 2561, "charger_number", "Charger number", "充电机编号", CHARGER_NUMBER),
        *optional(Signal(40, 24, 2562, "region_code", "Region code", "充电机/充电站所在区域编码", TEXT)),
    )),
    Message("BRM", "BMS and vehicle recognition", "BMS和车辆辨识", 0x0200, 7, Party.BMS, 49, 250, "10.1.4", (
        Signal(0, 24, 2565, "protocol_version", "BMS protocol version", "BMS通信协议版本号", VERSION),
        Signal(24, 8, 2566, "battery_type", "Battery type", "电池类型", BATTERY_TYPE),
        Signal(32, 16, 2567, "rated_capacity", "Rated capacity", "整车动力蓄电池系统额定容量",
               Coding(0.1, 0, "Ah")),
        Signal(48, 16, 2568, "rated_voltage", "Rated total voltage", "整车动力蓄电池系统额定总电压", VOLTS),
        *optional(
            Signal(64, 32, 2569, "manufacturer", "Battery maker", "电池生产厂商名称", TEXT),
            Signal(96, 32, 2570, "pack_serial", "Pack serial number", "电池组序号", HEX),
            Signal(128, 8, 2571, "production_year", "Production year", "电池组生产日期:年",
                   Coding(1, 1985, limits=(1985, 2235))),
            Signal(136, 8, 2571, "production_month", "Production month", "电池组生产日期:月",
                   Coding(limits=(1, 12))),
            Signal(144, 8, 2571, "production_day", "Production day", "电池组生产日期:日",
                   Coding(limits=(1, 31))),
            Signal(128, 24, 2571, "production_date", "Production date", "电池组生产日期",
                   Coding(converter=Converter.DATE), overlays=_DATE_KEYS),
            Signal(152, 24, 2572, "charge_count", "Number of charges", "电池组充电次数"),
            Signal(176, 8, 2573, "ownership", "Pack ownership", "电池组产权标识",
                   Coding(choices={0: "leased", 1: "owned"})),
            Signal(184, 8, 2574, "reserved", "Reserved", "预留"),
            Signal(192, 136, 2575, "vin", "Vehicle identification number", "车辆识别码", TEXT),
            Signal(328, 64, 2576, "software_version", "BMS software version", "BMS软件版本号",
                   Coding(converter=Converter.SOFTWARE)),
        ),
    ), doubtful_length=41),
    Message("BCP", "Battery charging parameters", "动力蓄电池充电参数", 0x0600, 7, Party.BMS, 13, 500,
            "10.2.1", (
        Signal(0, 16, 2816, "max_cell_voltage", "Highest permitted cell voltage",
               "单体动力蓄电池最高允许充电电压", CELL_VOLTS),
        Signal(16, 16, 2817, "max_current", "Highest permitted current", "最高允许充电电流", AMPS),
        Signal(32, 16, 2818, "nominal_energy", "Nominal total energy", "动力蓄电池标称总能量", KWH),
        Signal(48, 16, 2819, "max_voltage", "Highest permitted total voltage", "最高允许充电总电压", VOLTS),
        Signal(64, 8, 2820, "max_temperature", "Highest permitted temperature", "最高允许温度", CELSIUS),
        Signal(72, 16, 2821, "soc", "State of charge", "整车动力蓄电池荷电状态", replace(PERCENT, scale=0.1)),
        Signal(88, 16, 2822, "battery_voltage", "Battery voltage", "整车动力蓄电池当前电池电压", VOLTS),
    )),
    Message("CTS", "Charger time sync", "充电机发送时间同步信息", 0x0700, 6, Party.CHARGER, 7, 500, "10.2.2",
        optional(
            Signal(0, 56, 2823, "time", "Date and time", "年/月/日/时/分/秒",
                   Coding(converter=Converter.BCD_TIME)),
    ), is_optional=True),
    Message("CML", "Charger output limits", "充电机最大输出能力", 0x0800, 6, Party.CHARGER, 8, 250,
            "10.2.3", (
        Signal(0, 16, 2824, "max_voltage", "Highest output voltage", "最高输出电压", VOLTS),
        Signal(16, 16, 2825, "min_voltage", "Lowest output voltage", "最低输出电压", VOLTS),
        Signal(32, 16, 2826, "max_current", "Largest output current", "最大输出电流", AMPS),
        Signal(48, 16, 2827, "min_current", "Smallest output current", "最小输出电流", AMPS),
    )),
    Message("BRO", "Battery ready", "电池充电准备就绪状态", 0x0900, 4, Party.BMS, 1, 250, "10.2.4", (
        Signal(0, 8, 2829, "ready", "BMS ready to charge", "BMS是否充电准备好", READY),
    )),
    Message("CRO", "Charger ready", "充电机输出准备就绪状态", 0x0A00, 4, Party.CHARGER, 1, 250, "10.2.5", (
        Signal(0, 8, 2830, "ready", "Charger ready to charge", "充电机是否充电准备好", READY),
    )),
)
# fmt: on
