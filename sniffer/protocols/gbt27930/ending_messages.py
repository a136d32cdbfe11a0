"""GB/T 27930-2015: stop, statistics and error messages. Optional flags are those that 2023 adds."""

from sniffer.protocols.codings import (
    CELL_VOLTS,
    CELSIUS,
    CHARGER_NUMBER,
    KWH,
    MINUTES,
    PERCENT,
    flag,
    optional,
)
from sniffer.protocols.messages import Meaning, Message, Party, Signal

_ORDINARY, _FAULT, _SHARED = Meaning.ORDINARY_STOP, Meaning.FAULT, Meaning.SHARED_FAULT


def _timeout(start: int, spn: int, key: str, awaited: str, chinese: str) -> Signal:
    return flag(
        start, spn, f"{key}_timeout", f"{awaited} timed out", f"接收{chinese}报文超时", Meaning.TIMEOUT
    )


# fmt: off
MESSAGES = (
    Message("BST", "BMS stop", "BMS中止充电", 0x1900, 4, Party.BMS, 4, 10, "10.3.8", (
        flag(0, 3511, "soc_reached", "Target SOC reached", "达到所需求的SOC目标值", _ORDINARY),
        flag(2, 3511, "total_voltage_reached", "Total voltage reached", "达到总电压的设定值", _ORDINARY),
        flag(4, 3511, "cell_voltage_reached", "Cell voltage reached", "达到单体电压的设定值", _ORDINARY),
        flag(6, 3511, "charger_stopped", "The charger stopped first", "充电机主动中止", Meaning.ANSWER),
        flag(8, 3512, "insulation_fault", "Insulation fault", "绝缘故障", _FAULT),
        flag(10, 3512, "output_connector_overtemp", "Output connector too hot", "输出连接器过温故障", _FAULT),
        flag(12, 3512, "bms_component_overtemp", "BMS component or output connector too hot",
             "BMS元件、输出连接器过温", _FAULT),
        flag(14, 3512, "charging_connector_fault", "Charging connector fault", "充电连接器故障", _SHARED),
        flag(16, 3512, "battery_overtemp", "Pack too hot", "电池组温度过高故障", _FAULT),
        flag(18, 3512, "hv_relay_fault", "High-voltage relay fault", "高压继电器故障", _FAULT),
        flag(20, 3512, "checkpoint2_fault", "Voltage fault at detection point 2", "检测点2电压检测故障",
             _SHARED),
        flag(22, 3512, "other_fault", "Other fault", "其他故障", Meaning.UNNAMED_FAULT),
        flag(24, 3513, "overcurrent", "Current above the demand", "电流过大", _SHARED),
        flag(26, 3513, "voltage_abnormal", "Voltage abnormal", "电压异常", _SHARED),
        *optional(flag(28, 3513, "parameter_mismatch", "Parameters do not match", "充电参数不匹配", _SHARED)),
    )),
    Message("CST", "Charger stop", "充电机中止充电", 0x1A00, 4, Party.CHARGER, 4, 10, "10.3.9", (
        flag(0, 3521, "condition_reached", "Set condition reached", "达到充电机设定的条件中止", _ORDINARY),
        flag(2, 3521, "manual_stop", "Manual stop", "人工中止", _ORDINARY),
        flag(4, 3521, "fault_stop", "Unspecified fault", "故障中止", Meaning.UNNAMED_FAULT),
        flag(6, 3521, "bms_stopped", "The BMS stopped first", "BMS主动中止", Meaning.ANSWER),
        flag(8, 3522, "charger_overtemp", "Charger too hot", "充电机过温故障", _FAULT),
        flag(10, 3522, "connector_fault", "Charging connector fault", "充电连接器故障", _SHARED),
        flag(12, 3522, "internal_overtemp", "Charger too hot inside", "充电机内部过温故障",
             Meaning.PASSING_FAULT),
        flag(14, 3522, "energy_not_deliverable", "Energy cannot be delivered", "所需电量不能传送",
             Meaning.PASSING_FAULT),
        flag(16, 3522, "emergency_stop", "Emergency stop", "充电机急停故障", _FAULT),
        flag(18, 3522, "other_fault", "Other fault", "其他故障", Meaning.UNNAMED_FAULT),
        *optional(
            flag(20, 3522, "self_check_fault", "Self-check fault", "自检故障", _FAULT),
            flag(22, 3522, "precharge_fault", "Precharge fault", "预充故障", _SHARED),
        ),
        flag(24, 3523, "current_mismatch", "Current mismatch", "电流不匹配", Meaning.PASSING_SHARED_FAULT),
        flag(26, 3523, "voltage_abnormal", "Voltage abnormal", "电压异常", Meaning.PASSING_SHARED_FAULT),
        *optional(flag(28, 3523, "parameter_mismatch", "Parameters do not match", "充电参数不匹配", _SHARED)),
    )),
    Message("BSD", "BMS statistics", "BMS统计数据", 0x1C00, 6, Party.BMS, 7, 250, "10.4.1", (
        Signal(0, 8, 3601, "soc", "SOC at stop", "中止荷电状态SOC", PERCENT),
        Signal(8, 16, 3602, "min_cell_voltage", "Lowest cell voltage", "动力蓄电池单体最低电压", CELL_VOLTS),
        Signal(24, 16, 3603, "max_cell_voltage", "Highest cell voltage", "动力蓄电池单体最高电压",
               CELL_VOLTS),
        Signal(40, 8, 3604, "min_temperature", "Lowest temperature", "动力蓄电池最低温度", CELSIUS),
        Signal(48, 8, 3605, "max_temperature", "Highest temperature", "动力蓄电池最高温度", CELSIUS),
    )),
    Message("CSD", "Charger statistics", "充电机统计数据", 0x1D00, 6, Party.CHARGER, 8, 250, "10.4.2", (
        Signal(0, 16, 3611, "elapsed_time", "Total charging time", "累计充电时间", MINUTES),
        Signal(16, 16, 3612, "energy", "Energy delivered", "输出能量", KWH),
        Signal(32, 32, 3613, "charger_number", "Charger number", "充电机编号", CHARGER_NUMBER),
    )),
    Message("BEM", "BMS error", "BMS错误报文", 0x1E00, 2, Party.BMS, 4, 250, "10.5.1", (
        _timeout(0, 3901, "crm00", "CRM(00)", "SPN2560=0x00的充电机辨识"),
        _timeout(2, 3902, "crmaa", "CRM(AA)", "SPN2560=0xAA的充电机辨识"),
        _timeout(8, 3903, "cml", "CTS and CML", "充电机的时间同步和充电机最大输出能力"),
        _timeout(10, 3904, "cro", "CRO", "充电机完成充电准备"),
        _timeout(16, 3905, "ccs", "CCS", "充电机充电状态"),
        _timeout(18, 3906, "cst", "CST", "充电机中止充电"),
        _timeout(24, 3907, "csd", "CSD", "充电机充电统计"),
    ), free_bits=range(26, 32)),
    Message("CEM", "Charger error", "充电机错误报文", 0x1F00, 2, Party.CHARGER, 4, 250, "10.5.2", (
        _timeout(0, 3921, "brm", "BRM", "BMS和车辆的辨识"),
        _timeout(8, 3922, "bcp", "BCP", "电池充电参数"),
        _timeout(10, 3923, "bro", "BRO", "BMS完成充电准备"),
        _timeout(16, 3924, "bcs", "BCS", "电池充电总状态"),
        _timeout(18, 3925, "bcl", "BCL", "电池充电要求"),
        _timeout(20, 3926, "bst", "BST", "BMS中止充电"),
        _timeout(24, 3927, "bsd", "BSD", "BMS充电统计"),
        *optional(_timeout(26, 3928, "bsm", "BSM", "动力蓄电池状态信息")),
    ), free_bits=range(26, 32)),
)
# fmt: on
