"""The sentences of findings. A side in braces reads "the charger" or "the vehicle"."""

from sniffer.language import Words
from sniffer.protocols.concerns import Concern

FINDINGS = {
    "timeout": Words("{wait}{why}{reported}", "{wait}{why}{reported}"),
    "timeout.fallback": Words(
        "No {message} came within {expected}. That is no fault: the charger goes on.",
        "{expected} 内未收到 {message}。这不是故障，充电机会继续。",
    ),
    "timeout.tolerated": Words(
        "{timer.waiter} waited {measured} for {timer.awaited}; the 2011 text allows {expected}, most "
        "equipment more.",
        "{timer.waiter}等待 {timer.awaited} 达 {measured}；2011 版允许 {expected}，多数设备更宽。",
    ),
    "timeout.brief": Words(
        "The log lacks {timer.awaited} for {measured}; the limit is {expected}. Both sides carried on, so "
        "the logger may have lost it.",
        "记录中有 {measured} 没有 {timer.awaited}，限值为 {expected}。双方照常继续，可能是记录仪漏记。",
    ),
    "timeout.silent": Words(
        "Both sides are silent, and {timer.awaited} has not come for {measured}; the limit is {expected}. "
        "Either side, the cable or the tap's own wiring may be the cause.",
        "双方都已静默，{timer.awaited} 已有 {measured} 未出现，限值为 {expected}。原因可能在任何一方、"
        "线缆或监听接线。",
    ),
    "timeout.unverified": Words(
        "{reporter} reported a timeout of {message} in {report}, but the log does not show enough of the "
        "wait to say whose fault it was.",
        "{reporter}在 {report} 中报告 {message} 超时，但记录不足以判断责任方。",
    ),
    "timeout.premature": Words(
        "{reporter} reported a timeout of {awaited} in {report}, but had waited at most {measured}; the "
        "limit is {expected}.",
        "{reporter}在 {report} 中报告 {awaited} 超时，但至多只等了 {measured}，限值为 {expected}。",
    ),
    "timeout.premature.unstarted": Words(
        "{reporter} reported a timeout of {awaited} in {report}, but had not yet sent what starts that wait.",
        "{reporter}在 {report} 中报告 {awaited} 超时，但它尚未发出启动该等待的报文。",
    ),
    "timeout.premature.met": Words(
        "{reporter} reported a timeout of {awaited} in {report}, but that message had been on the bus, "
        "whole and in time.",
        "{reporter}在 {report} 中报告 {awaited} 超时，但该报文已完整、及时地出现在总线上。",
    ),
    "timeout.premature.flowing": Words(
        "{reporter} reported a timeout of {awaited} in {report}, but that message was on the bus at its "
        "usual rate.",
        "{reporter}在 {report} 中报告 {awaited} 超时，但该报文一直按正常周期出现在总线上。",
    ),
    "timeout.unnamed": Words(
        "{reporter} sent {report} with no flag set, and the log shows nothing overdue.",
        "{reporter}发出的 {report} 没有任何标志置位，记录中也没有超时的报文。",
    ),
    "timeout.unnamed.unread": Words(
        "{reporter} sent {report}, whose layout is not known, and the log shows nothing overdue.",
        "{reporter}发出了 {report}，其格式未知，记录中也没有超时的报文。",
    ),
    "timeout.unnamed.offer": Words(
        "{reporter} reported a timeout in {report}, probably of the reply to its offer of a current offset.",
        "{reporter}在 {report} 中报告超时，很可能是未收到对其电流偏移量提议的应答。",
    ),
    "timeout.unreported": Words(
        "{party} went on waiting for {awaited} for {measured}; it should send {message} after {expected}.",
        "{party}等待 {awaited} 达 {measured}；应在 {expected} 后发送 {message}。",
    ),
    "timeout.wrong_flag": Words(
        "The flags in {report} ({flags}) do not name the message that was overdue.",
        "{report} 的标志（{flags}）所指的不是实际超时的报文。",
    ),
    "timeout.consequence": Words(
        "{reporter} sent {report} ({flags}) when the charge had already ended.",
        "充电已经结束后，{reporter}发出 {report}（{flags}）。",
    ),
    "timeout.pause": Words(
        "{party} held the charge paused for {measured}; the limit is {expected}.",
        "{party}暂停充电达 {measured}，限值为 {expected}。",
    ),
    "timeout.pause.unenforced": Words(
        "{party} let a pause go on for {measured}; it should stop after {expected}.",
        "{party}任由暂停持续 {measured}；应在 {expected} 后中止。",
    ),
    "period": Words(
        "{message} came every {measured} instead of every {expected} ± {band}.",
        "{message} 的周期为 {measured}，应为 {expected} ± {band}。",
    ),
    "period.gaps": Words(
        "{message} kept pausing, for up to {measured}; its period is {expected}.",
        "{message} 屡次中断，最长 {measured}；其周期为 {expected}。",
    ),
    "sequence.early": Words(
        "{party} began {step.event} before it had {step.starts}.",
        "{party}在 {step.starts} 之前就开始发送 {step.event}。",
    ),
    "sequence.late": Words(
        "{party} went on with {step.event} for {measured} after {step.ends}.",
        "出现 {step.ends} 之后，{party}仍发送 {step.event} 达 {measured}。",
    ),
    "sequence.missing": Words(
        "The dialogue went on without {step.event}: it was skipped, or the logger missed it.",
        "没有 {step.event} 而流程仍继续：该报文被跳过，或被记录仪漏记。",
    ),
    "sequence.missing.throughout": Words(
        "{party} never sent {step.event} in {measured} of charging.",
        "充电的 {measured} 内，{party}始终未发送 {step.event}。",
    ),
    "sequence.missing.statistics": Words(
        "The log goes on to the next charge without {step.event}.",
        "没有 {step.event}，记录就进入了下一次充电。",
    ),
    "sequence.broken_off": Words(
        "{party} went back to the handshake with no stop or error message.",
        "{party}未发中止或错误报文就回到握手阶段。",
    ),
    "sequence.broken_off.unseen": Words(
        "The dialogue broke off with no stop or error message, and began anew.",
        "通信在没有中止或错误报文的情况下中断，随后重新开始。",
    ),
    "sequence.retries": Words(
        "{party} began {measured} new handshakes; it should give up after {expected}.",
        "{party}重新握手 {measured} 次；应在 {expected} 次后放弃。",
    ),
    "format.length": Words(
        "{message} has {measured} instead of {expected}.", "{message} 的长度为 {measured}，应为 {expected}。"
    ),
    "format.priority": Words(
        "{message} has priority {measured} instead of {expected}.",
        "{message} 的优先权为 {measured}，应为 {expected}。",
    ),
    "format.no_transport": Words(
        "{message} came as one frame of {measured}; its {expected} need the transport.",
        "{message} 以 {measured}的单帧发出；它有 {expected}，须用多包传输。",
    ),
    "format.version": Words(
        "{message} gives its version as {measured}, which is not how {expected} is written.",
        "{message} 的版本号写作 {measured}，不是 {expected} 的写法。",
    ),
    "format.fill": Words(
        "Unused bits of {message} are not ones: {measured} instead of {expected}.",
        "{message} 未定义的位没有填 1：{measured}，应为 {expected}。",
    ),
    "transport.no_cts": Words(
        "{party} did not answer the request to send {message} (RTS with no CTS).",
        "{party}没有应答 {message} 的发送请求（有 RTS，无 CTS）。",
    ),
    "transport.no_cts.silent": Words(
        "A request to send {message} got no answer, as {party} had fallen silent.",
        "{message} 的发送请求没有得到应答，因为{party}已经静默。",
    ),
    "transport.no_cts.long": Words(
        "{party} did not answer the header of a long message.", "{party}没有应答长消息的首帧。"
    ),
    "transport.no_ack.short": Words(
        "{party} did not acknowledge {message}, though it was repeated.",
        "{message} 多次重发，{party}仍未确认。",
    ),
    "transport.aborted.long": Words("{reporter} aborted a long message.", "{reporter}放弃了一条长消息。"),
    "transport.stalled.long": Words(
        "A long message from {reporter} stopped halfway.", "{reporter}的一条长消息中途停止。"
    ),
    "transport.stalled": Words(
        "A transfer of {message} stopped halfway, when it was the turn of {party}.",
        "{message} 的多包传输中途停止，当时应由{party}发送。",
    ),
    "transport.aborted": Words(
        "{reporter} aborted a transfer of {message} ({reason}).",
        "{reporter}放弃了 {message} 的多包传输（{reason}）。",
    ),
    "transport.no_ack": Words(
        "{party} did not acknowledge whole transfers of {message}.",
        "{message} 已完整传输，{party}却没有发结束应答。",
    ),
    "transport.slow": Words(
        "{party} took {measured} within a transfer of {message}; the limit is {expected}.",
        "{party}在 {message} 的多包传输中用时 {measured}，限值为 {expected}。",
    ),
    "transport.malformed": Words(
        "{party} sent a transport frame that is too short or has impossible content.",
        "{party}发出的传输协议帧过短或内容无效。",
    ),
    "transport.out_of_order": Words(
        "The packets of {message} came out of order.", "{message} 的数据包乱序。"
    ),
    "transport.bad_packet": Words(
        "A packet of {message} has an impossible number or is too short.",
        "{message} 的一个数据包编号无效或过短。",
    ),
    "transport.odd_size": Words(
        "The announced size of {message} fits one frame, or not its packet count.",
        "{message} 声明的长度单帧即可容纳，或与包数不符。",
    ),
    "transport.ack_differs": Words(
        "The acknowledgement of {message} has another size, count or PGN than its RTS.",
        "{message} 的结束应答中，长度、包数或 PGN 与 RTS 不同。",
    ),
    "transport.repeated": Words(
        "A frame of a transfer of {message} was sent twice.", "{message} 的多包传输中有一帧重复发送。"
    ),
    "transport.broadcast": Words(
        "{party} sent {message} as a broadcast (BAM) instead of with RTS and CTS.",
        "{party}以广播（BAM）而非 RTS/CTS 发送 {message}。",
    ),
    "value.range": Words(
        "{message} {signal.key} is {measured}, outside {expected}.",
        "{message} 的“{signal}”为 {measured}，超出 {expected}。",
    ),
    "value.code": Words(
        "{message} {signal.key} is {measured}; defined are {expected}.",
        "{message} 的“{signal}”为 {measured}；已定义的取值为 {expected}。",
    ),
    "value.current_coding": Words(
        "{message} {signal.key} is {measured}, a discharge of thousands of amperes by the standard. The "
        "maker uses another coding: do not trust this current.",
        "{message} 的“{signal}”为{measured}，按标准解读是数千安的放电。厂家用了别的编码，此电流不可信。",
    ),
    "value.current_scheme.wrapped": Words(
        "Currents above 400 A are coded by wrapping below zero. Read so, they keep to the stated limits.",
        "超过 400 A 的电流以原始值回绕到负数表示；如此解读后，各值均在声明的限值之内。",
    ),
    "value.current_scheme.cfc": Words(
        "Currents have an offset of {offset}, on which both sides agreed in CFC and BFC.",
        "电流偏移量为 {offset}，由双方通过 CFC 和 BFC 商定。",
    ),
    "value.current_scheme.sc1": Words(
        "Currents have an offset of {offset}: CHM says SC1, and no value contradicts that.",
        "电流偏移量为 {offset}：CHM 标明 SC1，且各数值与此相符。",
    ),
    "value.current_scheme.fast": Words(
        "Currents have no offset: CRM 0xEE confirms the FAST coding.",
        "电流没有偏移量：CRM 0xEE 确认了 FAST 编码。",
    ),
    "value.current_scheme.override": Words(
        "Currents are read with an offset of {offset}, as --current-offset says.",
        "按 --current-offset 的指定，电流偏移量取 {offset}。",
    ),
    "value.current_scheme.unanswered": Words(
        "The charger offered a current offset of {offered} in CFC. The log shows no agreement, so the "
        "standard's holds.",
        "充电机在 CFC 中提议 {offered} 的电流偏移量。记录中双方未达成一致，因此仍按标准解读。",
    ),
    "value.current_scheme.offered": Words(
        "The charger offered a current offset of {offered}, and the log does not show whether its currents "
        "use it, so they are marked as doubtful and were not judged. --current-offset settles it.",
        "充电机提议了 {offered} 的电流偏移量，而记录无法表明电流是否采用了它，因此标为存疑，未作判断。可用 "
        "--current-offset 指定。",
    ),
    "value.current_scheme.changed": Words(
        "The offset of the currents changed within this charge, so they are marked as doubtful and were not "
        "judged. --current-offset settles it.",
        "电流偏移量在本次充电中发生了变化，因此标为存疑，未作判断。可用 --current-offset 指定。",
    ),
    "value.current_scheme.zero": Words(
        "The charger's least current in CML suggests another offset than the standard's, so the "
        "currents are marked as doubtful and were not judged. --current-offset settles it.",
        "充电机的最小输出电流（CML）表明偏移量与标准不同，因此电流标为存疑，未作判断。可用 "
        "--current-offset 指定。",
    ),
    "value.current_scheme.sides": Words(
        "CHM says SC1, but the two sides seem to code their currents differently, so they are marked as "
        "doubtful and were not judged. --current-offset settles it.",
        "CHM 标明 SC1，但双方的电流编码似乎不同，因此标为存疑，未作判断。可用 --current-offset 指定。",
    ),
    "value.current_scheme.high": Words(
        "By the standard, the currents would be a discharge, so they are marked as doubtful and were not "
        "judged. --current-offset settles it.",
        "按标准解读，这些电流是放电，因此标为存疑，未作判断。可用 --current-offset 指定。",
    ),
    "value.current_scheme.limit": Words(
        "By the standard, the limits of the current would be a discharge, so they are marked as doubtful "
        "and were not judged. --current-offset settles it.",
        "按标准解读，电流限值是放电，因此标为存疑，未作判断。可用 --current-offset 指定。",
    ),
    "value.current_sign": Words(
        "{message} {signal.key} is {measured}; by the standard, a charging current is negative.",
        "{message} 的“{signal}”为 {measured}；按标准，充电电流为负值。",
    ),
    "value.contradiction": Words(
        "{message} {signal.key} is {measured}, above {bound.key}, which is {expected}.",
        "{message} 的“{signal}”为 {measured}，高于“{bound}”的 {expected}。",
    ),
    "value.contradiction.restated": Words(
        "{party} gives its highest voltage as {measured} in {message}, but as {expected} in {other}.",
        "{party}的最高允许充电总电压在 {message} 中为 {measured}，在 {other} 中却为 {expected}。",
    ),
    "value.contradiction.battery": Words(
        "{party} gave its battery's voltage as {measured} in {message}, but {other} shows {expected} when "
        "the current begins.",
        "{party}在 {message} 中给出的电池电压为 {measured}，而开始有电流时 {other} 中为 {expected}。",
    ),
    "value.no_overlap": Words(
        "The vehicle's {signal} of {measured} ({message}) lies outside the charger's range of {expected} "
        "({other}).",
        "车辆的“{signal}”为 {measured}（{message}），不在充电机的输出范围 {expected}（{other}）内。",
    ),
    "value.demand_above_limit": Words(
        "{party} asked for {measured} ({message}){lasting}, above its own limit of {expected} ({other}).",
        "{party}的需求达 {measured}（{message}），超过它自己的允许值 {expected}（{other}）{lasting}。",
    ),
    "value.battery_above_limit": Words(
        "The battery's {signal} reached {measured} ({message}), above its own limit of {expected} ({other}).",
        "电池的“{signal}”达 {measured}（{message}），超过它自己的允许值 {expected}（{other}）。",
    ),
    "value.output_above_demand": Words(
        "{party} gave more than was asked{lasting}: up to {measured} ({message}) against {expected} "
        "({other}).",
        "{party}的输出高于需求{lasting}：最高 {measured}（{message}），需求为 {expected}（{other}）。",
    ),
    "value.output_above_limit": Words(
        "The charger gave more than the battery permits{lasting}: up to {measured} ({message}) against "
        "{expected} ({other}).",
        "充电机的输出超过电池的允许值{lasting}：最高 {measured}（{message}），允许值为 "
        "{expected}（{other}）。",
    ),
    "value.sides_apart": Words(
        "The two sides disagreed{lasting}: the vehicle measured {measured} ({message}), the charger "
        "{expected} ({other}). A meter will show which is right.",
        "双方的测量值不一致{lasting}：车辆为 {measured}（{message}），充电机为 {expected}（{other}）。"
        "需用仪表确认哪一方准确。",
    ),
    "value.below_demand.zero": Words(
        "The charger gave no current{lasting}, though the vehicle asked for {expected}.",
        "车辆需求 {expected}，充电机却没有输出电流{lasting}。",
    ),
    "value.below_demand.power": Words(
        "The charger held {power}{lasting}, which is below the demand: {measured} against {expected}.",
        "充电机保持 {power} 恒功率{lasting}，低于需求：输出 {measured}，需求 {expected}。",
    ),
    "value.below_demand.steady": Words(
        "The charger held {measured}{lasting}, below both its stated maximum and the demand of {expected}.",
        "充电机保持 {measured}{lasting}，低于其最大输出能力，也低于需求 {expected}。",
    ),
    "value.below_demand.falling": Words(
        "The charger's current kept falling{lasting}, below the demand: typically {measured} against "
        "{expected}.",
        "充电机电流不断下降并低于需求{lasting}：典型值 {measured}，需求 {expected}。",
    ),
    "value.below_demand.uneven": Words(
        "The charger's current was uneven and below the demand{lasting}: typically {measured} against "
        "{expected}.",
        "充电机电流不稳且低于需求{lasting}：典型值 {measured}，需求 {expected}。",
    ),
    "value.soc": Words(
        "The SOC went from {expected} ({other}) to {measured} ({message}) in one step.",
        "SOC 由 {expected}（{other}）跳变为 {measured}（{message}）。",
    ),
    "value.energy": Words(
        "{party} states {measured} in {message}, but its output adds up to {expected}.",
        "{party}在 {message} 中统计为 {measured}，而其输出累计为 {expected}。",
    ),
    "value.energy.time": Words(
        "{party} states {measured} in {message}, but it charged for {expected}.",
        "{party}在 {message} 中统计为 {measured}，而实际充电 {expected}。",
    ),
    "value.energy.soc": Words(
        "The SOC rose by {gain}, which takes about {expected} by the battery's stated size, but the output "
        "adds up to {measured}.",
        "SOC 上升 {gain}，按电池标称总能量约需 {expected}，而输出累计为 {measured}。",
    ),
    "value.pause_ignored": Words(
        "{party} still gave {current}, {measured} after the vehicle had forbidden charging.",
        "车辆禁止充电 {measured} 后，{party}仍输出 {current}。",
    ),
    "value.pause_ignored.always": Words(
        "The vehicle never set its flag that permits charging, yet asked for current and got it.",
        "车辆始终未置“充电允许”，却一直请求并得到了电流。",
    ),
    "value.stop_ignored": Words(
        "{party} still gave {current}, {measured} after the vehicle's stop message.",
        "车辆发出中止充电报文 {measured} 后，{party}仍输出 {current}。",
    ),
    "fault.stop": Words("{reporter} stopped on a fault: {reasons}.", "{reporter}因故障中止：{reasons}。"),
    "fault.stop.stage": Words(
        "{reporter} stopped {stage} ({reasons}).", "{reporter}{stage}中止（{reasons}）。"
    ),
    "fault.stop.unseen": Words(
        "{reporter} stopped ({reasons}), and the log lacks what would show which side caused that.",
        "{reporter}中止（{reasons}），而记录缺少判断起因所需的部分。",
    ),
    "fault.stop.starved": Words(
        "{reporter} stopped ({reasons}) after it had asked for current and got none.",
        "{reporter}请求电流而没有得到，随后中止（{reasons}）。",
    ),
    "fault.stop.lapsed": Words(
        "{reporter} stopped ({reasons}) after the other side's charging messages had ceased.",
        "对方的充电报文中断后，{reporter}中止（{reasons}）。",
    ),
    "fault.refused": Words(
        "The vehicle said in {message} that it cannot charge on what the charger offers.",
        "车辆在 {message} 中表示无法以充电机的输出能力充电。",
    ),
    "fault.stop.following": Words(
        "{reporter} then stopped with {message} ({reasons}).",
        "{reporter}随后以 {message} 中止（{reasons}）。",
    ),
    "fault.stop.later": Words(
        "Once the charge was ending, {reporter} reported in {message}: {reasons}.",
        "充电结束过程中，{reporter}在 {message} 中报告：{reasons}。",
    ),
    "fault.no_reason": Words("{party} gave no reason in {message}.", "{party}在 {message} 中未给出原因。"),
    "fault.alarm": Words(
        "{party} raised an alarm in {message}: {alarm}.", "{party}在 {message} 中告警：{alarm}。"
    ),
    "fault.alarm_ignored": Words(
        "{party} still gave {current}, {measured} after the vehicle's alarm.",
        "车辆告警 {measured} 后，{party}仍输出 {current}。",
    ),
    "fault.not_credible": Words(
        "{reporter} marks {message} {signal.key} as not credible, so it was not judged.",
        "{reporter}将 {message} 的“{signal}”标为不可信状态，因此未作判断。",
    ),
    "fault.trouble_code": Words(
        "{reporter} reports an active trouble code in {message}: {measured}{meaning}.",
        "{reporter}在 {message} 中报告当前故障码：{measured}{meaning}。",
    ),
    "fault.trouble_code.past": Words(
        "{reporter} reports a past trouble code in {message}: {measured}{meaning}.",
        "{reporter}在 {message} 中报告历史故障码：{measured}{meaning}。",
    ),
    "capture.no_time": Words(
        "The log has no usable time, so timing could not be judged: only order and content.",
        "记录没有可用的时间，无法判断时序，只检查了顺序和内容。",
    ),
    "capture.coarse_time": Words(
        "Timestamps move in steps of {measured}, so finer timing could not be judged.",
        "时间戳的步长为 {measured}，更细的时序无法判断。",
    ),
    "capture.time_backwards": Words(
        "Timestamps jump back. No wait is measured across a jump.", "时间戳回跳。跨越回跳的等待不计时。"
    ),
    "capture.gap": Words(
        "The log holds nothing from either side for {measured}. That time counts against nobody.",
        "有 {measured} 双方均无记录。这段时间不归咎于任何一方。",
    ),
    "capture.cut": Words(
        "This dialogue is too long to judge at once. It goes on as the next charge on its channel.",
        "这次通信过长，无法一次判定，其后续部分记为该通道的下一次充电。",
    ),
    "capture.missed": Words(
        "The log lacks frames of transfers that the two sides carried on with.",
        "记录缺少多包传输的部分帧，而双方仍照常继续。",
    ),
    "capture.one_sided": Words(
        "The log holds no frame from {side}, so sequence and timeouts were not judged.",
        "记录中没有{side}的帧，因此未判断顺序和超时。",
    ),
    "capture.padded": Words(
        "Every frame has 8 bytes, as some loggers print them, so lengths were not judged.",
        "每帧都是 8 字节（有些记录仪如此输出），因此未判断长度。",
    ),
    "capture.error_frames": Words(
        "The adapter reported error frames: check wiring, termination and bit rate.",
        "适配器报告错误帧：请检查接线、终端电阻和波特率。",
    ),
    "capture.other_traffic": Words(
        "Frames of no known message: {measured}.", "不属于已知报文的帧：{measured}。"
    ),
    "capture.unknown_id": Words(
        "{id} from {side} is no known message: {measured}.", "{side}发送的 {id} 不是已知报文：{measured}。"
    ),
    "capture.unknown_id.periodic": Words(
        "{id} from {side} is no known message: {measured}, every {period}.",
        "{side}发送的 {id} 不是已知报文：{measured}，周期 {period}。",
    ),
    "capture.unknown_protocol": Words(
        "These frames between 0xE5 and 0xF4 do not show which protocol they are, so they are left raw. Name "
        "it with --protocol szdb29.8, qct842 or gbt27930-2010-draft.",
        "0xE5 与 0xF4 之间的这些帧不足以确定协议，因此按原始数据显示。请用 --protocol szdb29.8、qct842 或 "
        "gbt27930-2010-draft 指定。",
    ),
    "capture.bound_unseen": Words(
        "The id that was bound to {message} never comes, so that was not judged. Check the id.",
        "指定给 {message} 的 ID 从未出现，因此未作判断。请核对该 ID。",
    ),
    "capture.unknown_protocol.v2": Words(
        "This traffic has the design of GB/T 27930.2 but not its tables, as ChaoJi has. It is shown raw; "
        "the first byte is the PGI.",
        "这些报文的结构与 GB/T 27930.2 相同但定义不同（如 ChaoJi），按原始数据显示，首字节为 PGI。",
    ),
    "capture.variant.discharge": Words(
        "This is a discharge or V2G dialogue. Its rules are not known, so values, order and unreported "
        "waits were not judged.",
        "这是放电或 V2G 通信。其规则未知，因此未判断数值、顺序和未报告的等待。",
    ),
    "capture.variant.gateway": Words(
        "A gateway seems to play the vehicle, so values, order and unreported waits were not judged.",
        "车辆一方似乎是协议转换器，因此未判断数值、顺序和未报告的等待。",
    ),
    "capture.variant.multi_gun": Words(
        "Several guns feed this vehicle. A current may be one gun's share, so currents were not compared.",
        "多把枪同时为该车充电。电流可能只是单枪的份额，因此未作比较。",
    ),
    "capture.variant.class_a": Words(
        "{side} sets a flag of GB/T 27930-2023 class A, so its timers are those of 2023.",
        "{side}使用了 GB/T 27930-2023 A 类系统的标志位，因此按 2023 版的超时判断。",
    ),
    "capture.variant.fallback": Words(
        "The charger offered to negotiate a version, and the charge went on in V1. That is no fault.",
        "充电机发起了版本协商，随后按 V1 充电。这不是故障。",
    ),
    "capture.assumed": Words(
        "In {message}, these codings are only assumed, and were not judged: {flags}.",
        "{message} 中以下信号的编码只是假定，未作判断：{flags}。",
    ),
    "capture.unreadable_line": Words(
        "Lines could not be read and were skipped, the first at line {place}.",
        "有些行无法读取，已跳过；第一处在第 {place} 行。",
    ),
    "capture.not_sent": Words(
        "Frames that the logger marks as not sent were left out, the first at line {place}.",
        "记录仪标为发送失败的帧已略去；第一处在第 {place} 行。",
    ),
    "capture.damaged": Words(
        "The file is damaged near byte {place}; all that is whole was read.",
        "文件在第 {place} 字节附近损坏；完好的部分均已读取。",
    ),
    "capture.truncated": Words(
        "The file is cut short at byte {place}; all that is whole was read.",
        "文件在第 {place} 字节处被截断；完好的部分均已读取。",
    ),
    "capture.damaged_sheet": Words(
        "A sheet is damaged from row {place} on; all before it was read.",
        "工作表自第 {place} 行起损坏；此前的内容均已读取。",
    ),
    "capture.damaged_after": Words(
        "The file is damaged after frame {place}; all before it was read.",
        "文件在第 {place} 帧之后损坏；此前的内容均已读取。",
    ),
    "capture.borrowed_time": Words(
        "Frames with no stamp, or one from another clock, were timed by their neighbours; the first is "
        "frame {place}.",
        "没有时间戳或时间戳来自另一时钟的帧，取相邻帧的时间；第一处是第 {place} 帧。",
    ),
    "capture.reordered": Words(
        "The file is not stored in the order of time. Its frames were put in that order, and are numbered "
        "in it.",
        "文件未按时间顺序存储。各帧已按时间重排，并按此顺序编号。",
    ),
    "capture.overrun": Words(
        "The logger says that it lost frames, first after frame {place}.",
        "记录仪报告丢帧，第一处在第 {place} 帧之后。",
    ),
    "capture.disconnected": Words(
        "The tap lost its adapter, first after frame {place}. The log has a gap there.",
        "适配器曾断开，第一处在第 {place} 帧之后。记录在此有空缺。",
    ),
    "capture.clock_jump": Words(
        "The adapter's clock wrapped or was reset, first after frame {place}. The computer's clock bridges "
        "that gap.",
        "适配器时钟回绕或被复位，第一处在第 {place} 帧之后。此处以电脑时钟衔接。",
    ),
    "capture.host_time": Words(
        "The computer timed the frames as they arrived, so waits may be off by {measured}.",
        "帧的时间由电脑在收到时给出，等待时间可能有 {measured} 的误差。",
    ),
    "capture.unfinished": Words(
        "This recording was not closed, or is still going. It holds up to frame {place}.",
        "此录制未正常结束，或仍在进行。已录到第 {place} 帧。",
    ),
    "capture.no_session": Words(
        "The log holds no dialogue between a charger (0x56 or 0xE5) and a vehicle (0xF4).",
        "记录中没有充电机（0x56 或 0xE5）与车辆（0xF4）之间的通信。",
    ),
}

# What was expected and what was seen, for findings that have no number to give.
CONTRASTS = {
    "timeout.unnamed": ("a timeout flag", "no flag set"),
    "timeout.unnamed.unread": ("no error message", "{report}"),
    "timeout.unnamed.offer": ("no error message", "{report}"),
    "timeout.wrong_flag": ("the flag of the overdue message", "{flags}"),
    "timeout.consequence": ("no further error message", "{flags}"),
    "timeout.premature.unstarted": ("{expected}", "not begun"),
    "sequence.missing": ("{step.event}", "not in the log"),
    "sequence.missing.throughout": ("{step.event}", "{measured}"),
    "sequence.missing.statistics": ("{step.event}", "not in the log"),
    "sequence.broken_off": ("a stop or error message", "a new handshake"),
    "sequence.broken_off.unseen": ("a stop or error message", "a new handshake"),
    "transport.no_cts": ("CTS", "no answer"),
    "transport.no_cts.silent": ("CTS", "no answer"),
    "transport.stalled": ("the next frame of the transfer", "none"),
    "transport.aborted": ("a whole transfer", "{measured}"),
    "transport.no_ack": ("an acknowledgement", "none"),
    "transport.malformed": ("a valid transport frame", "an invalid one"),
    "transport.out_of_order": ("packets in order", "another order"),
    "transport.bad_packet": ("a whole packet of this message", "another packet"),
    "transport.odd_size": ("9 to 1785 bytes in packets of 7", "another size or count"),
    "transport.ack_differs": ("size, count and PGN of the RTS", "others"),
    "transport.repeated": ("each frame once", "a frame twice"),
    "transport.broadcast": ("RTS and CTS", "BAM"),
    "fault.stop": ("an ordinary reason", "{measured}"),
    "fault.stop.stage": ("an ordinary reason", "{measured}"),
    "fault.stop.unseen": ("an ordinary reason", "{measured}"),
    "fault.stop.starved": ("an ordinary reason", "{measured}"),
    "fault.stop.lapsed": ("an ordinary reason", "{measured}"),
    "fault.stop.following": ("an ordinary reason", "{measured}"),
    "fault.stop.later": ("no fault flag", "{measured}"),
    "fault.no_reason": ("a reason", "no flag set"),
}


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
    " {timer.waiter} reported the timeout in {claim.code}.", "{timer.waiter}在 {claim.code} 中报告了超时。"
)
# No full stop: a verdict carries these on.
WHY = {
    "NOT_SENT": Words("{party} did not send {event}", "{party}没有发送 {event}"),
    "LATE": Words("{party} sent {event} too late", "{party}发送 {event} 过迟"),
    "STOPPED": Words("{party} stopped sending {event}", "{party}停止发送 {event}"),
    "MALFORMED": Words(
        "{party} sent {event} too short or with an undefined code", "{party}发送的 {event} 过短或取值未定义"
    ),
    "UNFINISHED": Words(
        "{party} did not finish its transfers of {event}", "{party}没有完成 {event} 的多包传输"
    ),
    "RTS_IGNORED": Words(
        "{party} did not answer the requests to send {event}", "{party}没有应答 {event} 的发送请求（RTS）"
    ),
    "TRANSFER_HELD_UP": Words(
        "{party} held up or refused the transfers of {event}", "{party}拖延或拒绝了 {event} 的多包传输"
    ),
    "BOTH_SILENT": Words(
        "The log holds nothing from either side while {event} was due", "应收到 {event} 期间，双方均无记录"
    ),
    "BUS_ERRORS": Words(
        "Error frames disturbed the bus while {event} was due", "应收到 {event} 期间，总线上出现错误帧"
    ),
    "SILENT_AMID_ERRORS": Words(
        "{event} ceased amid error frames, which a dead node and a broken wire both cause",
        "{event} 中断并伴有错误帧，节点失效或断线都会如此",
    ),
    "NOT_RECORDED": Words(
        "The log holds one side only, so it cannot show whether {event} was sent",
        "记录只有一方的帧，无法确认 {event} 是否发出",
    ),
}
STAGES = {
    Concern.WAKE_UP: Words("before the vehicle had sent anything", "在车辆发出任何报文之前"),
    Concern.INSULATION_TEST: Words("during the self-check and insulation test", "在自检和绝缘检测期间"),
    Concern.RECOGNITION: Words("with the vehicle not yet recognised", "在辨识成功之前"),
    Concern.PARAMETERS: Words("while the charging parameters were being compared", "在核对充电参数时"),
    Concern.VEHICLE_READY: Words("before the vehicle was ready", "在车辆准备就绪之前"),
    Concern.PRECHARGE: Words("during the voltage check and precharge", "在电压校验和预充期间"),
    Concern.UNNAMED: Words("before charging began", "在充电开始之前"),
}
LASTING = Words(" for {length}", "（持续 {length}）")
DOUBT = Words(
    " The log lacks other frames, so this may be the logger's doing.",
    "记录还缺少其他帧，这也可能是记录仪漏记。",
)
NO_FLAGS = Words("no flag set", "无标志置位")
NO_REASON = Words("no reason given", "未给出原因")
UNNAMED_MESSAGE = Words("unknown", "未知报文")
UNKNOWN_EDITION = Words("{name} ({other}, if it speaks V1.0)", "{name}（若为 V1.0，则是{other}）")
