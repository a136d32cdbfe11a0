"""What to look at next. It is inferred from makers' fault tables, and so is only a suggestion."""

from sniffer.analysis.findings import Finding
from sniffer.analysis.verdict.result import SessionResult
from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.messages import SIDES
from sniffer.wording.finding_text import fill
from sniffer.wording.glossary import listed

_SUGGESTION = Words(" Suggestion: {advice}.", "建议：{advice}。")
_ADVICE = {
    FaultCategory.WAKE_UP: Words(
        "measure the auxiliary supply (A+, A-) and the plug's CC2 resistor (1 kΩ), then check that the BMS "
        "wakes up",
        "测量辅助电源（A+、A-）和枪头 CC2 电阻（1 kΩ），再确认 BMS 是否被唤醒",
    ),
    FaultCategory.INSULATION_TEST: Words(
        "read the charger's own fault log, measure the insulation and any voltage at the plug before the "
        "test, and check that the voltage that the vehicle allows is in the charger's range",
        "查看充电机自身的故障记录，测量绝缘电阻以及检测前枪头有无电压，并确认车辆允许的电压在充电机范围内",
    ),
    FaultCategory.RECOGNITION: Words(
        "read in the charger's own log why it refused the vehicle: protocol version, BRM content or VIN "
        "authorisation",
        "在充电机自身的记录中查看拒绝车辆的原因：协议版本、BRM 内容或 VIN 鉴权",
    ),
    FaultCategory.PARAMETERS: Words(
        "compare the vehicle's limits with what the charger can give, and read the charger's own fault log",
        "核对车辆的允许值与充电机的输出能力，并查看充电机自身的故障记录",
    ),
    FaultCategory.VEHICLE_READY: Words(
        "read the BMS's fault codes, and check that the vehicle closes its charging contactors",
        "读取 BMS 故障码，确认车辆的充电接触器能否闭合",
    ),
    FaultCategory.PRECHARGE: Words(
        "measure voltage and polarity at the plug{compare}, then check that the charger's power "
        "modules start",
        "测量枪头电压和极性{compare}，再确认充电模块能否启动",
    ),
    FaultCategory.INSULATION: Words(
        "measure the insulation of the vehicle and of the cable before charging again",
        "再次充电前，测量车辆和线缆的绝缘电阻",
    ),
    FaultCategory.EMERGENCY_STOP: Words(
        "find out why the emergency stop was pressed, or check its wiring",
        "查明急停被按下的原因，或检查急停回路",
    ),
    FaultCategory.PLUG: Words(
        "check plug, inlet and lock, and measure the CC1 and CC2 voltages",
        "检查枪头、插座和电子锁，测量 CC1、CC2 电压",
    ),
    FaultCategory.PACK_CONNECTOR: Words(
        "check the battery pack's output connector and its interlock", "检查电池组输出连接器及其互锁"
    ),
    FaultCategory.CONNECTOR_HEAT: Words(
        "check the connectors for wear and loose contacts, and their temperature sensors",
        "检查连接器有无磨损、松动，并检查其温度传感器",
    ),
    FaultCategory.BATTERY_HEAT: Words(
        "let the battery cool, and check its cooling and temperature sensors",
        "待电池冷却，检查其散热系统和温度传感器",
    ),
    FaultCategory.CHARGER_HEAT: Words(
        "check the charger's fans, filters and temperature sensors", "检查充电机的风扇、滤网和温度传感器"
    ),
    FaultCategory.CELL_VOLTAGE: Words(
        "read the cell voltages from the BMS, and check their balance", "从 BMS 读取各单体电压，检查其一致性"
    ),
    FaultCategory.SOC: Words(
        "check whether the battery is simply full, or the BMS's SOC needs calibrating",
        "确认电池是否已充满，或 BMS 的 SOC 是否需要校准",
    ),
    FaultCategory.OVERCURRENT: Words(
        "measure the current with a clamp{compare}", "用钳形表测量电流{compare}"
    ),
    FaultCategory.VOLTAGE: Words("measure the voltage at the output{compare}", "测量输出端电压{compare}"),
    FaultCategory.RELAY: Words("check the vehicle's high-voltage contactors", "检查车辆的高压继电器"),
    FaultCategory.POWER_SUPPLY: Words(
        "check the charger's mains supply and power modules", "检查充电机的交流供电和充电模块"
    ),
    FaultCategory.CHARGER_OUTPUT: Words(
        "have the charger's output contactors and bleed-down circuit checked",
        "检查充电机的输出接触器和泄放回路",
    ),
    FaultCategory.UNNAMED: Words(
        "read the fault log of {reporter}, as the bus does not carry the reason",
        "总线上没有具体原因，请查看{reporter}自身的故障记录",
    ),
    FaultCategory.CONTROLLER: Words(
        "check {party}'s controller, its power and its CAN wiring", "检查{party}的控制器及其供电和 CAN 接线"
    ),
    FaultCategory.SOFTWARE: Words(
        "send this log to the maker of {party}, whose controller was running but did not send what it owed",
        "{party}的控制器仍在运行却未正确发送报文，请将此记录交给其厂家",
    ),
    FaultCategory.TRANSPORT: Words(
        "send this log to the maker of {party}, to check its multi-packet transport",
        "将此记录交给{party}厂家，检查其多包传输的实现",
    ),
    FaultCategory.WIRING: Words(
        "measure the termination (60 Ω across S+ and S-), check plug and shield, and record at both ends of "
        "the cable",
        "测量终端电阻（S+、S- 之间应为 60 Ω），检查枪头和屏蔽层，并在线缆两端同时记录",
    ),
    FaultCategory.RECEIVER: Words(
        "check {party}'s CAN receiver and software, and the wiring between it and the logger",
        "检查{party}的 CAN 接收和软件，以及它与记录仪之间的接线",
    ),
    FaultCategory.RECORDING: Words(
        "record the charge again, with both sides and from before the plug goes in",
        "从插枪之前开始重新记录，并确保录到双方的帧",
    ),
    FaultCategory.VERSION: Words(
        "ask the vehicle's maker about this version, which the charger has probably refused",
        "充电机很可能因此拒绝了车辆，请向车辆厂家核实该版本号",
    ),
    FaultCategory.PAUSE: Words(
        "read from the BMS why it forbade charging, such as heating or cooling the battery",
        "从 BMS 读取禁止充电的原因，例如电池正在加热或冷却",
    ),
    FaultCategory.RANGE: Words(
        "use a charger whose voltage range covers this battery", "换用电压范围能覆盖该电池的充电机"
    ),
    FaultCategory.DEMAND: Words(
        "send this log to the vehicle's maker, to check its values against its limits",
        "将此记录交给车辆厂家，核对其数值与允许值",
    ),
    FaultCategory.REGULATION: Words(
        "measure the output, and check the charger's regulation and sensors",
        "测量实际输出，检查充电机的调节和采样",
    ),
    FaultCategory.DERATING: Words(
        "check the charger for a power cap, modules shared with another plug, or derating from heat",
        "检查充电机是否限功率、与其他枪共用模块或因过热降额",
    ),
    FaultCategory.NO_CURRENT: Words(
        "measure the voltage at the plug, and check both sides' contactors and the charger's power modules",
        "测量枪头电压，检查双方的接触器和充电模块",
    ),
    FaultCategory.REACTION: Words(
        "have the charger's shutdown checked before it is used again", "再次使用前，检查充电机的停机功能"
    ),
}
_ADVICE[FaultCategory.CURRENT] = _ADVICE[FaultCategory.OVERCURRENT]
_COMPARE = Words(" and compare with {}", "，与 {} 对比")
_VOLTAGES, _CURRENTS = (
    ("battery_voltage", "output_voltage", "measured_voltage"),
    ("current_demand", "output_current", "measured_current"),
)


def _comparison(category: FaultCategory, result: SessionResult) -> str:
    """Names the messages to hold a measurement against, of those that were sent."""
    roles = _CURRENTS if category in (FaultCategory.CURRENT, FaultCategory.OVERCURRENT) else _VOLTAGES
    codes = [ref.code for ref in map(result.roles.signal, roles) if ref and ref.code in result.sent]
    return str(_COMPARE).format(listed(dict.fromkeys(codes))) if codes else ""


def suggestion(finding: Finding, result: SessionResult) -> str:
    """The sentence of advice for a finding's category; empty if it has none."""
    if not finding.category:
        return ""
    template = _ADVICE[finding.category]
    if "{party}" in template.english and finding.party not in SIDES:
        template = _ADVICE[FaultCategory.RECORDING if finding.suspect else FaultCategory.WIRING]
    reporter = finding.arguments.get("reporter") or finding.party
    advice = fill(
        template, party=finding.party, reporter=reporter, compare=_comparison(finding.category, result)
    )
    return fill(_SUGGESTION, advice=advice)
