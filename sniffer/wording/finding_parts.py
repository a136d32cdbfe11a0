"""The parts that the sentences of findings and verdicts share."""

from sniffer.analysis.findings import WhyMissing
from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory

WAIT_AGAIN = Words(
    "{timer.waiter} got no {timer.awaited} for {measured}; the limit is {expected}.",
    "{timer.waiter}有 {measured} 未收到 {timer.awaited}，限值为 {expected}。",
)
WAIT_FIRST = Words(
    "{timer.waiter} waited {measured} for {timer.awaited}; the limit is {expected}.",
    "{timer.waiter}等待 {timer.awaited} 达 {measured}，限值为 {expected}。",
)
WAIT_UNTIMED = Words(
    "{timer.waiter} waited in vain for {timer.awaited}.", "{timer.waiter}没有等到 {timer.awaited}。"
)
REPORTED = Words(
    " {timer.waiter} reported the timeout in {report.code}.", "{timer.waiter}在 {report.code} 中报告了超时。"
)
# No full stop: a verdict carries these on.
WHY = {
    WhyMissing.NOT_SENT: Words("{party} did not send {event}", "{party}没有发送 {event}"),
    WhyMissing.LATE: Words("{party} sent {event} too late", "{party}发送 {event} 过迟"),
    WhyMissing.STOPPED: Words("{party} stopped sending {event}", "{party}停止发送 {event}"),
    WhyMissing.MALFORMED: Words(
        "{party} sent {event} too short or with an undefined code", "{party}发送的 {event} 过短或取值未定义"
    ),
    WhyMissing.UNFINISHED: Words(
        "{party} did not finish its transfers of {event}", "{party}没有完成 {event} 的多包传输"
    ),
    WhyMissing.RTS_IGNORED: Words(
        "{party} did not answer the requests to send {event}", "{party}没有应答 {event} 的发送请求（RTS）"
    ),
    WhyMissing.TRANSFER_HELD_UP: Words(
        "{party} held up or refused the transfers of {event}", "{party}拖延或拒绝了 {event} 的多包传输"
    ),
    WhyMissing.BAD_CTS: Words(
        "{party} answered the requests to send {event} with a malformed CTS",
        "{party}以无效的 CTS 应答 {event} 的发送请求",
    ),
    WhyMissing.BOTH_SILENT: Words(
        "The log holds nothing from either side while {event} was due", "应收到 {event} 期间，双方均无记录"
    ),
    WhyMissing.BUS_ERRORS: Words(
        "Error frames disturbed the bus while {event} was due", "应收到 {event} 期间，总线上出现错误帧"
    ),
    WhyMissing.SILENT_AMID_ERRORS: Words(
        "{event} ceased amid error frames, which a dead node and a broken wire both cause",
        "{event} 中断并伴有错误帧，节点失效或断线都会如此",
    ),
    WhyMissing.NOT_RECORDED: Words(
        "The log holds one side only, so it cannot show whether {event} was sent",
        "记录只有一方的帧，无法确认 {event} 是否发出",
    ),
}
STAGES = {
    FaultCategory.WAKE_UP: Words("before the vehicle had sent anything", "在车辆发出任何报文之前"),
    FaultCategory.INSULATION_TEST: Words("during the self-check and insulation test", "在自检和绝缘检测期间"),
    FaultCategory.RECOGNITION: Words("with the vehicle not yet recognised", "在辨识成功之前"),
    FaultCategory.PARAMETERS: Words("while the charging parameters were being compared", "在核对充电参数时"),
    FaultCategory.VEHICLE_READY: Words("before the vehicle was ready", "在车辆准备就绪之前"),
    FaultCategory.PRECHARGE: Words("during the voltage check and precharge", "在电压校验和预充期间"),
    FaultCategory.UNNAMED: Words("before charging began", "在充电开始之前"),
}
WAITED = Words("{stage}, {waited} after the first {since}", "{stage}（首个 {since} 之后 {waited}）")
IN_MODULE = Words(' That was in the module "{module}".', "当时处于“{module}”模块。")
LASTING = Words(" for {length}", "（持续 {length}）")
DOUBT = Words(
    " The log lacks other frames, so this may be the logger's doing.",
    "记录还缺少其他帧，这也可能是记录仪漏记。",
)
USERS_LIMIT = Words(" That limit is from your configuration.", "该限值来自你的配置文件。")
USERS_CLAUSE = Words("your configuration", "你的配置文件")
NO_FLAGS = Words("no flag set", "无标志置位")
NO_REASON = Words("no reason given", "未给出原因")
UNNAMED_MESSAGE = Words("unknown", "未知报文")
UNKNOWN_EDITION = Words("{name} ({other}, if it speaks V1.0)", "{name}（若为 V1.0，则是{other}）")
