"""Every rule, declared once. Clauses are those of GB/T 27930-2015; a finding cites its own edition."""

from sniffer.analysis.findings import Rule, Severity, duration
from sniffer.language import Words
from sniffer.protocols import FAMILIES, GBT27930, qct
from sniffer.protocols.flow import Stakes

_ERROR, _WARNING, _INFO = Severity.ERROR, Severity.WARNING, Severity.INFO
_J1939 = "6.5, SAE J1939-21"
STAKES_SEVERITY = {
    Stakes.BREAKS_CHARGE: _ERROR,
    Stakes.HARMLESS: _WARNING,
    Stakes.AFTER_STOP: _WARNING,
    Stakes.AFTER_TIMEOUT: _WARNING,
    Stakes.FALLBACK: _INFO,
}

RULES: dict[str, Rule] = {}


def _rule(name: str, severity: Severity, clause: str | None, title: str, chinese: str) -> Rule:
    RULES[name] = Rule(name, severity, clause, Words(title, chinese))
    return RULES[name]


def _timeout(code: str) -> Rule:
    timers = [timer for timer in GBT27930.latest.timers if timer.awaited.code == code and timer.start]
    limits = dict.fromkeys(duration(timer.limit_us) for timer in timers)
    ids, severity = ", ".join(timer.id for timer in timers), STAKES_SEVERITY[timers[0].stakes]
    title = f"{code} did not come within {' or '.join(limits)} ({ids})"
    chinese = f"{' 或 '.join(limits)} 内未收到 {code}（{ids}）"
    return _rule(f"timeout.{code.lower()}", severity, timers[0].clause, title, chinese)


_AWAITED = {timer.awaited.code for timer in GBT27930.latest.timers if timer.start}
TIMEOUT = {
    message.code: _timeout(message.code) for message in GBT27930.latest.messages if message.code in _AWAITED
}
TIMEOUT |= {
    code: _rule(
        f"timeout.{code.lower()}",
        _ERROR,
        "",
        f"{code} did not come in time (legacy)",
        f"{code} 超时（旧协议）",
    )
    for timers in (*(family.latest.timers for family in FAMILIES), qct.TIMERS)
    for code in dict.fromkeys(timer.awaited.code for timer in timers if timer.start)
    if code not in TIMEOUT
}

# fmt: off
TIMEOUT_PAUSE = _rule("timeout.pause", _ERROR, "table C.1 note 1",
    "The vehicle paused the charge for 10 min (C13)", "车辆暂停充电达 10 min（C13）")
TIMEOUT_PREMATURE = _rule("timeout.premature", _ERROR, "8",
    "A side reported a timeout that had not run out", "尚未超时即报告超时")
TIMEOUT_UNNAMED = _rule("timeout.unnamed", _ERROR, "10.5",
    "An error message names no timeout", "错误报文未指明超时项")
TIMEOUT_UNREPORTED = _rule("timeout.unreported", _WARNING, "8",
    "A side did not act in time on a timer that had run out", "超时后未及时处理")
TIMEOUT_WRONG_FLAG = _rule("timeout.wrong_flag", _WARNING, "10.5",
    "An error message names another message than the one that was overdue",
    "错误报文所指报文与实际超时的报文不符")
TIMEOUT_TOLERATED = _rule("timeout.tolerated", _WARNING, "8",
    "A V1.0 wait passed the limit of the 2011 text, but not that of 2015",
    "V1.0 的等待超过 2011 版限值，但未超过 2015 版限值")
TIMEOUT_CONSEQUENCE = _rule("timeout.consequence", _INFO, "8",
    "An error message came after the charge had been stopped or broken off",
    "充电已中止或中断后出现的错误报文")

PERIOD = {
    message.code: _rule(f"period.{message.code.lower()}", _WARNING, "9",
                        f"{message.code} is not sent every {duration(message.period_ms * 1000)}",
                        f"{message.code} 的周期不是 {duration(message.period_ms * 1000)}")
    for message in GBT27930.latest.messages if message.period_ms
}
PERIOD |= {
    message.code: _rule(f"period.{message.code.lower()}", _WARNING, "",
                        f"{message.code} does not keep its period (legacy)",
                        f"{message.code} 的周期不符（旧协议）")
    for family in FAMILIES for message in family.latest.messages
    if message.period_ms and message.is_period_judged and message.code not in PERIOD
}

SEQUENCE_EARLY = _rule("sequence.early", _WARNING, "table D.1",
    "A message began before what starts it", "报文早于其开始发送条件")
SEQUENCE_LATE = _rule("sequence.late", _WARNING, "table D.1",
    "A message went on after what ends it", "报文在结束发送条件之后仍在发送")
SEQUENCE_MISSING = _rule("sequence.missing", _WARNING, "table D.1",
    "The dialogue went on without a mandatory message", "缺少必须项报文而流程仍继续")
SEQUENCE_BROKEN_OFF = _rule("sequence.broken_off", _ERROR, "8",
    "A new handshake began with no stop or error message before it", "未发中止或错误报文即重新握手")
SEQUENCE_RETRIES = _rule("sequence.retries", _WARNING, "table C.1 note 2",
    "More than three new handshakes", "重新握手超过三次")

FORMAT_LENGTH = _rule("format.length", _WARNING, "7.10",
    "A message has the wrong length", "报文长度错误")
FORMAT_PRIORITY = _rule("format.priority", _WARNING, "9",
    "A message has the wrong priority", "报文优先权错误")
FORMAT_NO_TRANSPORT = _rule("format.no_transport", _WARNING, "6.5",
    "A long message was cut to one frame", "多包报文被截为单帧")
FORMAT_VERSION = _rule("format.version", _INFO, "10.1",
    "A protocol version is unknown or written backwards", "协议版本号未知或字节顺序颠倒")
FORMAT_FILL = _rule("format.fill", _INFO, "7.9",
    "Unused bits are not ones", "未定义的位没有填 1")

TRANSPORT_NO_CTS = _rule("transport.no_cts", _WARNING, _J1939,
    "An RTS was not answered", "请求发送（RTS）无应答")
TRANSPORT_STALLED = _rule("transport.stalled", _WARNING, _J1939,
    "A transfer stopped halfway", "多包传输中途停止")
TRANSPORT_ABORTED = _rule("transport.aborted", _WARNING, _J1939,
    "A transfer was aborted", "多包传输被放弃")
TRANSPORT_NO_ACK = _rule("transport.no_ack", _WARNING, _J1939,
    "Whole transfers keep going unacknowledged", "完整的多包传输屡次没有结束应答")
TRANSPORT_SLOW = _rule("transport.slow", _WARNING, _J1939,
    "A node took more than 200 ms within a transfer", "多包传输中的响应超过 200 ms")
TRANSPORT_MALFORMED = _rule("transport.malformed", _WARNING, _J1939,
    "A transport frame is invalid", "传输协议帧无效")
TRANSPORT_IRREGULAR = _rule("transport.irregular", _WARNING, _J1939,
    "Packets are out of order, or sizes and counts disagree", "数据包乱序，或长度与包数不符")
TRANSPORT_REPEATED = _rule("transport.repeated", _INFO, _J1939,
    "A packet was sent twice", "数据包重复发送")
TRANSPORT_BROADCAST = _rule("transport.broadcast", _INFO, _J1939,
    "A long message was sent as a BAM", "多包报文以广播（BAM）发送")

VALUE_RANGE = _rule("value.range", _WARNING, "10",
    "A value is outside its range", "数值超出数据范围")
VALUE_CODE = _rule("value.code", _WARNING, "10",
    "A signal holds a code that is not defined", "信号取值未定义")
VALUE_CURRENT_CODING = _rule("value.current_coding", _WARNING, "10",
    "A current does not follow the standard's coding", "电流编码不符合标准")
VALUE_CURRENT_SCHEME = _rule("value.current_scheme", _INFO, None,
    "The currents are coded to go beyond 400 A, or may be", "电流采用了（或可能采用）超过 400 A 的编码")
VALUE_CURRENT_SIGN = _rule("value.current_sign", _WARNING, "4.5",
    "A charging current is not negative", "充电电流不是负值")
VALUE_CONTRADICTION = _rule("value.contradiction", _WARNING, None,
    "Two values from one side contradict each other", "同一方的两个数值互相矛盾")
VALUE_NO_OVERLAP = _rule("value.no_overlap", _WARNING, "fig. A.6",
    "The battery's voltage lies outside the charger's range", "电池电压不在充电机输出范围内")
VALUE_DEMAND_ABOVE_LIMIT = _rule("value.demand_above_limit", _WARNING, None,
    "The vehicle asks for more than its own limit", "车辆需求超过自身的允许值")
VALUE_OUTPUT_ABOVE_DEMAND = _rule("value.output_above_demand", _WARNING, "10.3.1",
    "The charger gives more than is asked, or comes down too slowly", "充电机输出高于需求，或降得太慢")
VALUE_OUTPUT_ABOVE_LIMIT = _rule("value.output_above_limit", _WARNING, "GB/T 34657.1-2017 D0.4504",
    "The charger gives more than the battery permits", "充电机输出超过电池的允许值")
VALUE_BATTERY_ABOVE_LIMIT = _rule("value.battery_above_limit", _WARNING, None,
    "A cell voltage or a temperature passes the battery's own limit", "单体电压或温度超过电池自身的允许值")
VALUE_SIDES_APART = _rule("value.sides_apart", _WARNING, None,
    "The two sides measure different voltages or currents", "双方测得的电压或电流不一致")
VALUE_BELOW_DEMAND = _rule("value.below_demand", _INFO, "10.3.1",
    "The output stays below both the demand and the charger's stated maximum",
    "输出持续低于需求和充电机最大输出能力")
VALUE_SOC = _rule("value.soc", _WARNING, None,
    "The SOC falls or jumps while charging", "充电中 SOC 下降或跳变")
VALUE_ENERGY = _rule("value.energy", _WARNING, None,
    "The charger's statistics, its output and the rise in SOC do not add up",
    "充电机统计数据、输出和 SOC 增量对不上")
VALUE_PAUSE_IGNORED = _rule("value.pause_ignored", _WARNING, "10.3.4",
    "Current flows while the vehicle forbids charging", "车辆禁止充电时仍有电流")
VALUE_STOP_IGNORED = _rule("value.stop_ignored", _ERROR, "GB/T 34657.1-2017 D0.5101",
    "Current flows on after a stop message", "中止充电报文之后仍有电流")

FAULT_STOP = _rule("fault.stop", _ERROR, "10.3.8, 10.3.9",
    "A stop message names a fault, or comes before charging with no ordinary reason",
    "中止充电报文报告故障，或充电开始前无正常原因即中止")
FAULT_ALARM = _rule("fault.alarm", _ERROR, "10.3.4",
    "The vehicle reports an abnormal battery state", "车辆报告动力蓄电池状态异常")
FAULT_REFUSED = _rule("fault.refused", _ERROR, "",
    "The vehicle says that it cannot charge (legacy)", "车辆表示不能充电（旧协议）")
FAULT_ALARM_IGNORED = _rule("fault.alarm_ignored", _ERROR, "10.3.4",
    "The charger goes on during an alarm", "告警期间充电机继续输出")
FAULT_NOT_CREDIBLE = _rule("fault.not_credible", _INFO, "annex C.3",
    "A flag says that it cannot be trusted", "标志位为不可信状态")
FAULT_TROUBLE_CODE = _rule("fault.trouble_code", _WARNING, "annex B",
    "A side reports a trouble code", "一方报告故障码")
FAULT_NO_REASON = _rule("fault.no_reason", _INFO, "9.3",
    "The side that stopped the charge gave no reason", "中止充电的一方未给出原因")

CAPTURE_NO_TIME = _rule("capture.no_time", _INFO, None,
    "The log has no usable time", "记录没有可用的时间")
CAPTURE_COARSE_TIME = _rule("capture.coarse_time", _INFO, None,
    "Timestamps are too coarse for some checks", "时间戳太粗，部分检查无法进行")
CAPTURE_TIME_BACKWARDS = _rule("capture.time_backwards", _WARNING, None,
    "Timestamps jump back", "时间戳回跳")
CAPTURE_BORROWED_TIME = _rule("capture.borrowed_time", _INFO, None,
    "Frames are timed by their neighbours", "部分帧的时间取自相邻帧")
CAPTURE_REORDERED = _rule("capture.reordered", _INFO, None,
    "The file is not in the order of time", "文件未按时间顺序存储")
CAPTURE_GAP = _rule("capture.gap", _INFO, None,
    "The log holds nothing from either side for a while", "一段时间内双方均无记录")
CAPTURE_CUT = _rule("capture.cut", _INFO, None,
    "A dialogue is too long to judge at once, and is cut into sessions", "通信过长，无法一次判定，已分段")
CAPTURE_MISSED = _rule("capture.missed", _INFO, None,
    "The log lacks frames that the nodes received", "记录缺少节点已收到的帧")
CAPTURE_ONE_SIDED = _rule("capture.one_sided", _INFO, None,
    "The log lacks the frames of one side", "记录缺少一方的帧")
CAPTURE_PADDED = _rule("capture.padded", _INFO, None,
    "Every frame has 8 bytes", "每帧都是 8 字节")
CAPTURE_ERROR_FRAMES = _rule("capture.error_frames", _WARNING, None,
    "The adapter reported error frames", "适配器报告错误帧")
CAPTURE_OTHER_TRAFFIC = _rule("capture.other_traffic", _INFO, None,
    "Frames that are no known message", "不属于已知报文的帧")
CAPTURE_UNKNOWN_ID = _rule("capture.unknown_id", _INFO, None,
    "A side sends an id that may be a message of its protocol", "一方发送了未知 ID，可能是本协议的报文")
CAPTURE_UNKNOWN_PROTOCOL = _rule("capture.unknown_protocol", _WARNING, None,
    "A dialogue does not show which protocol it speaks", "无法确定通信所用的协议")
CAPTURE_BOUND_UNSEEN = _rule("capture.bound_unseen", _WARNING, None,
    "An id that was given with --bind never comes", "用 --bind 指定的 ID 从未出现")
CAPTURE_VARIANT = _rule("capture.variant", _INFO, None,
    "The charge uses more than plain V1.1", "充电过程使用了 V1.1 之外的内容")
CAPTURE_ASSUMED = _rule("capture.assumed", _INFO, None,
    "Values rest on a coding that no source gives", "数值所用的编码没有出处，只是假定")
CAPTURE_SKIPPED_LINES = _rule("capture.skipped_lines", _WARNING, None,
    "Lines of the file could not be read", "文件中有无法读取的行")
CAPTURE_NOT_SENT = _rule("capture.not_sent", _INFO, None,
    "The logger marks frames as not sent", "记录仪将部分帧标为发送失败")
CAPTURE_DAMAGED = _rule("capture.damaged", _WARNING, None,
    "The file is damaged or cut short", "文件损坏或不完整")
CAPTURE_OVERRUN = _rule("capture.overrun", _WARNING, None,
    "The logger says that it lost frames", "记录仪报告丢帧")
CAPTURE_DISCONNECTED = _rule("capture.disconnected", _WARNING, None,
    "The tap lost its adapter for a while", "适配器曾断开")
CAPTURE_CLOCK_JUMP = _rule("capture.clock_jump", _INFO, None,
    "The adapter's clock wrapped or was reset", "适配器时钟回绕或被复位")
CAPTURE_HOST_TIME = _rule("capture.host_time", _INFO, None,
    "The computer, not the adapter, timed the frames", "帧的时间由电脑而非适配器给出")
CAPTURE_UNFINISHED = _rule("capture.unfinished", _INFO, None,
    "A recording was not closed, or is still going", "录制未正常结束，或仍在进行")
CAPTURE_NO_SESSION = _rule("capture.no_session", _WARNING, None,
    "The log holds no charge", "记录中没有充电过程")
# fmt: on
