"""The English of findings and summaries. A side in braces reads "the charger" or "the vehicle"."""

SIDES = {"charger": "the charger", "bms": "the vehicle", "bus": "the bus"}
UNNAMED_MESSAGE = "unknown"
UNKNOWN_EDITION = "{name} ({other}, if it speaks V1.0)"

FINDINGS = {
    "timeout": "{wait}{why}{reported}",
    "timeout.fallback": "No {message} came within {expected}. That is no fault: the charger goes on.",
    "timeout.tolerated": "{timer.waiter} waited {measured} for {timer.awaited}; "
    "the 2011 text allows {expected}, most equipment more.",
    "timeout.silent": "Both sides are silent, and {timer.awaited} has not come for {measured}; the limit is "
    "{expected}. Either side, the cable or the tap's own wiring may be the cause.",
    "timeout.unverified": "{reporter} reported a timeout of {message} in {report}. "
    "The log does not show enough of the wait to say whose fault it was.",
    "timeout.premature": "{reporter} reported a timeout of {awaited} in {report}, "
    "but had waited at most {measured}; the limit is {expected}.",
    "timeout.premature.unstarted": "{reporter} reported a timeout of {awaited} in {report}, "
    "but had not yet sent what starts that wait.",
    "timeout.premature.met": "{reporter} reported a timeout of {awaited} in {report}, "
    "but that message had been on the bus, whole and in time.",
    "timeout.unnamed": "{reporter} sent {report} with no flag set, and the log shows nothing overdue.",
    "timeout.unreported": "{party} went on waiting for {awaited} for {measured}; "
    "it should send {message} after {expected}.",
    "timeout.wrong_flag": "The flags in {report} ({flags}) do not name the message that was overdue.",
    "timeout.consequence": "{reporter} sent {report} ({flags}) when the charge had already ended.",
    "timeout.pause": "{party} held the charge paused for {measured}; the limit is {expected}.",
    "timeout.pause.unenforced": "{party} let a pause go on for {measured}; it should stop after {expected}.",
    "period": "{message} came every {measured} instead of every {expected} ± {band}.",
    "period.gaps": "{message} kept pausing, for up to {measured}; its period is {expected}.",
    "sequence.early": "{party} began {step.event} before it had {step.starts}.",
    "sequence.late": "{party} went on with {step.event} for {measured} after {step.ends}.",
    "sequence.missing": "The dialogue went on without {step.event}: it was skipped, or the logger missed it.",
    "sequence.missing.throughout": "{party} never sent {step.event} in {measured} of charging.",
    "sequence.missing.statistics": "The log goes on to the next charge without {step.event}.",
    "sequence.broken_off": "{party} went back to the handshake with no stop or error message.",
    "sequence.broken_off.unseen": "The dialogue broke off with no stop or error message, and began anew.",
    "sequence.retries": "{party} began {measured} new handshakes; it should give up after {expected}.",
    "format.length": "{message} has {measured} instead of {expected}.",
    "format.priority": "{message} has priority {measured} instead of {expected}.",
    "format.no_transport": "{message} came as one frame of {measured}; its {expected} need the transport.",
    "format.version": "{message} gives its version as {measured}, which is not how {expected} is written.",
    "format.fill": "Unused bits of {message} are not ones: {measured} instead of {expected}.",
    "transport.no_cts": "{party} did not answer the request to send {message} (RTS with no CTS).",
    "transport.no_cts.silent": "A request to send {message} got no answer, as {party} had fallen silent.",
    "transport.stalled": "A transfer of {message} stopped halfway, when it was the turn of {party}.",
    "transport.aborted": "{reporter} aborted a transfer of {message} ({reason}).",
    "transport.no_ack": "{party} did not acknowledge whole transfers of {message}.",
    "transport.slow": "{party} took {measured} within a transfer of {message}; the limit is {expected}.",
    "transport.malformed": "{party} sent a transport frame that is too short or has impossible content.",
    "transport.out_of_order": "The packets of {message} came out of order.",
    "transport.bad_packet": "A packet of {message} has an impossible number or is too short.",
    "transport.odd_size": "The announced size of {message} fits one frame, or not its packet count.",
    "transport.ack_differs": "The acknowledgement of {message} has another size, count or PGN than its RTS.",
    "transport.repeated": "A frame of a transfer of {message} was sent twice.",
    "transport.broadcast": "{party} sent {message} as a broadcast (BAM) instead of with RTS and CTS.",
    "value.range": "{message} {signal.key} is {measured}, outside {expected}.",
    "value.code": "{message} {signal.key} is {measured}; defined are {expected}.",
    "value.current_coding": "{message} {signal.key} is {measured}, a discharge of thousands of amperes "
    "by the standard. The maker uses another coding: do not trust this current.",
    "fault.stop": "{reporter} stopped on a fault: {reasons}.",
    "fault.stop.later": "Once the charge was ending, {reporter} reported in {message}: {reasons}.",
    "fault.no_reason": "{party} gave no reason in {message}.",
    "fault.alarm": "{party} raised an alarm in {message}: {alarm}.",
    "capture.no_time": "The log has no usable time, so timing could not be judged: only order and content.",
    "capture.coarse_time": "Timestamps move in steps of {measured}, so finer timing could not be judged.",
    "capture.time_backwards": "Timestamps jump back. No wait is measured across a jump.",
    "capture.gap": "The log holds nothing from either side for {measured}. That time counts against nobody.",
    "capture.missed": "The log lacks frames of transfers that the two sides carried on with.",
    "capture.one_sided": "The log holds no frame from {side}, so sequence and timeouts were not judged.",
    "capture.padded": "Every frame has 8 bytes, as some loggers print them, so lengths were not judged.",
    "capture.error_frames": "The adapter reported error frames: check wiring, termination and bit rate.",
    "capture.other_traffic": "Frames of no known message: {measured}.",
    "capture.unreadable_line": "Lines could not be read and were skipped, the first at line {place}.",
    "capture.damaged": "The file is damaged near byte {place}; all that is whole was read.",
    "capture.truncated": "The file is cut short at byte {place}; all that is whole was read.",
    "capture.damaged_sheet": "A sheet is damaged from row {place} on; all before it was read.",
    "capture.damaged_after": "The file is damaged after frame {place}; all before it was read.",
    "capture.borrowed_time": "Frames with no stamp, or one from another clock, were timed by their "
    "neighbours; the first is frame {place}.",
    "capture.reordered": "The file is not stored in the order of time. Its frames were put in that order, "
    "and are numbered in it.",
    "capture.overrun": "The logger says that it lost frames, first after frame {place}.",
    "capture.disconnected": "The tap lost its adapter, first after frame {place}. The log has a gap there.",
    "capture.clock_jump": "The adapter's clock wrapped or was reset, first after frame {place}. "
    "The computer's clock bridges that gap.",
    "capture.host_time": "The computer timed the frames as they arrived, so waits may be off by {measured}.",
    "capture.unfinished": "This recording was not closed, or is still going. It holds up to frame {place}.",
    "capture.no_session": "The log holds no GB/T 27930 dialogue between the addresses 0x56 and 0xF4.",
}

# What was expected and what was seen, for findings that have no number to give.
CONTRASTS = {
    "timeout.unnamed": ("a timeout flag", "no flag set"),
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
    "fault.stop.later": ("no fault flag", "{measured}"),
    "fault.no_reason": ("a reason", "no flag set"),
}

WAIT_AGAIN = "{timer.waiter} got no {timer.awaited} for {measured}; the limit is {expected}."
WAIT_FIRST = "{timer.waiter} waited {measured} for {timer.awaited}; the limit is {expected}."
WAIT_UNTIMED = "{timer.waiter} waited in vain for {timer.awaited}."
TIMEOUT_AS_CAUSE = "{why}{reported}"
REPORTED = " {timer.waiter} reported the timeout in {report}."
WHY = {
    "NOT_SENT": " {party} did not send {event}.",
    "LATE": " {party} sent {event} too late.",
    "STOPPED": " {party} stopped sending {event}.",
    "MALFORMED": " {party} sent {event} too short or with an undefined code.",
    "UNFINISHED": " {party} did not finish its transfers of {event}.",
    "RTS_IGNORED": " {party} did not answer the requests to send {event}.",
    "TRANSFER_HELD_UP": " {party} held up or refused the transfers of {event}.",
    "BOTH_SILENT": " The log holds nothing from either side in that time: check the wiring and the logger.",
    "BUS_ERRORS": " The log holds only error frames in that time: check the wiring.",
    "NOT_RECORDED": " The log holds one side only, so this could not be checked.",
}
DOUBT = " The log lacks other frames, so this may be the logger's doing."
NO_FLAGS = "no flag set"

OUTCOMES = {
    "completed": "Completed{charging}.",
    "failed": "Failed{charging}.",
    "incomplete": "Incomplete: the dialogue ends{where}, with no stop and no fault.",
}
AFTER_CHARGING = " after {time} of charging"
WHILE_CHARGING = " while charging"
IN_PHASE = " in the {phase} phase"
ONLY_THE_END = "Incomplete: the log holds only the end of a charge."
STOP_NOT_IN_LOG = "Incomplete: the charge ended, but its stop messages are not in the log."
STOPPED_EARLY = "Incomplete: stopped before charging began."
STOPPED = " {side} stopped it: {reasons}."
STOPPED_WITHOUT_REASON = " {side} stopped it; the log shows no reason."
RETRIES = {1: " The handshake was repeated once.", None: " The handshake was repeated {count} times."}
UNTIMED = " Timing could not be judged."
