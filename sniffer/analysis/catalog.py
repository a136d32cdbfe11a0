"""Every rule, declared once. Clauses are those of GB/T 27930-2015; a finding cites its own edition."""

from sniffer.analysis.findings import Rule, Severity, duration
from sniffer.protocols import GBT27930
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


def _rule(name: str, severity: Severity, clause: str | None, title: str) -> Rule:
    RULES[name] = Rule(name, severity, clause, title)
    return RULES[name]


def _timeout(code: str) -> Rule:
    timers = [timer for timer in GBT27930.latest.timers if timer.awaited.code == code and timer.start]
    limits = dict.fromkeys(duration(timer.limit_us) for timer in timers)
    title = f"{code} did not come within {' or '.join(limits)} ({', '.join(timer.id for timer in timers)})"
    return _rule(f"timeout.{code.lower()}", STAKES_SEVERITY[timers[0].stakes], timers[0].clause, title)


_AWAITED = {timer.awaited.code for timer in GBT27930.latest.timers if timer.start}
TIMEOUT = {
    message.code: _timeout(message.code) for message in GBT27930.latest.messages if message.code in _AWAITED
}

# fmt: off
TIMEOUT_PAUSE = _rule("timeout.pause", _ERROR, "table C.1 note 1",
                      "The vehicle paused the charge for 10 min (C13)")
TIMEOUT_PREMATURE = _rule("timeout.premature", _ERROR, "8", "A side reported a timeout that had not run out")
TIMEOUT_UNNAMED = _rule("timeout.unnamed", _ERROR, "10.5", "An error message names no timeout")
TIMEOUT_UNREPORTED = _rule("timeout.unreported", _WARNING, "8",
                           "A side did not act in time on a timer that had run out")
TIMEOUT_WRONG_FLAG = _rule("timeout.wrong_flag", _WARNING, "10.5",
                           "An error message names another message than the one that was overdue")
TIMEOUT_TOLERATED = _rule("timeout.tolerated", _WARNING, "8",
                          "A V1.0 wait passed the limit of the 2011 text, but not that of 2015")
TIMEOUT_CONSEQUENCE = _rule("timeout.consequence", _INFO, "8",
                            "An error message came after the charge had been stopped or broken off")

PERIOD = {
    message.code: _rule(f"period.{message.code.lower()}", _WARNING, "9",
                        f"{message.code} is not sent every {duration(message.period_ms * 1000)}")
    for message in GBT27930.latest.messages if message.period_ms
}

SEQUENCE_EARLY = _rule("sequence.early", _WARNING, "table D.1", "A message began before what starts it")
SEQUENCE_LATE = _rule("sequence.late", _WARNING, "table D.1", "A message went on after what ends it")
SEQUENCE_MISSING = _rule("sequence.missing", _WARNING, "table D.1",
                         "The dialogue went on without a mandatory message")
SEQUENCE_BROKEN_OFF = _rule("sequence.broken_off", _ERROR, "8",
                            "A new handshake began with no stop or error message before it")
SEQUENCE_RETRIES = _rule("sequence.retries", _WARNING, "table C.1 note 2", "More than three new handshakes")

FORMAT_LENGTH = _rule("format.length", _WARNING, "7.10", "A message has the wrong length")
FORMAT_PRIORITY = _rule("format.priority", _WARNING, "9", "A message has the wrong priority")
FORMAT_NO_TRANSPORT = _rule("format.no_transport", _WARNING, "6.5", "A long message was cut to one frame")
FORMAT_VERSION = _rule("format.version", _INFO, "10.1", "A protocol version is unknown or written backwards")
FORMAT_FILL = _rule("format.fill", _INFO, "7.9", "Unused bits are not ones")

TRANSPORT_NO_CTS = _rule("transport.no_cts", _WARNING, _J1939, "An RTS was not answered")
TRANSPORT_STALLED = _rule("transport.stalled", _WARNING, _J1939, "A transfer stopped halfway")
TRANSPORT_ABORTED = _rule("transport.aborted", _WARNING, _J1939, "A transfer was aborted")
TRANSPORT_NO_ACK = _rule("transport.no_ack", _WARNING, _J1939, "Whole transfers keep going unacknowledged")
TRANSPORT_SLOW = _rule("transport.slow", _WARNING, _J1939, "A node took more than 200 ms within a transfer")
TRANSPORT_MALFORMED = _rule("transport.malformed", _WARNING, _J1939, "A transport frame is invalid")
TRANSPORT_IRREGULAR = _rule("transport.irregular", _WARNING, _J1939,
                            "Packets are out of order, or sizes and counts disagree")
TRANSPORT_REPEATED = _rule("transport.repeated", _INFO, _J1939, "A packet was sent twice")
TRANSPORT_BROADCAST = _rule("transport.broadcast", _INFO, _J1939, "A long message was sent as a BAM")

VALUE_RANGE = _rule("value.range", _WARNING, "10", "A value is outside its range")
VALUE_CODE = _rule("value.code", _WARNING, "10", "A signal holds a code that is not defined")
VALUE_CURRENT_CODING = _rule("value.current_coding", _WARNING, "10",
                             "A current does not follow the standard's coding")

FAULT_STOP = _rule("fault.stop", _ERROR, "10.3.8, 10.3.9", "A stop message names a fault")
FAULT_ALARM = _rule("fault.alarm", _ERROR, "10.3.4", "The vehicle reports an abnormal battery state")
FAULT_NO_REASON = _rule("fault.no_reason", _INFO, "9.3", "The side that stopped the charge gave no reason")

CAPTURE_NO_TIME = _rule("capture.no_time", _INFO, None, "The log has no usable time")
CAPTURE_COARSE_TIME = _rule("capture.coarse_time", _INFO, None, "Timestamps are too coarse for some checks")
CAPTURE_TIME_BACKWARDS = _rule("capture.time_backwards", _WARNING, None, "Timestamps jump back")
CAPTURE_BORROWED_TIME = _rule("capture.borrowed_time", _INFO, None, "Frames are timed by their neighbours")
CAPTURE_REORDERED = _rule("capture.reordered", _INFO, None, "The file is not in the order of time")
CAPTURE_GAP = _rule("capture.gap", _INFO, None, "The log holds nothing from either side for a while")
CAPTURE_MISSED = _rule("capture.missed", _INFO, None, "The log lacks frames that the nodes received")
CAPTURE_ONE_SIDED = _rule("capture.one_sided", _INFO, None, "The log lacks the frames of one side")
CAPTURE_PADDED = _rule("capture.padded", _INFO, None, "Every frame has 8 bytes")
CAPTURE_ERROR_FRAMES = _rule("capture.error_frames", _WARNING, None, "The adapter reported error frames")
CAPTURE_OTHER_TRAFFIC = _rule("capture.other_traffic", _INFO, None, "Frames that are no known message")
CAPTURE_SKIPPED_LINES = _rule("capture.skipped_lines", _WARNING, None, "Lines of the file could not be read")
CAPTURE_DAMAGED = _rule("capture.damaged", _WARNING, None, "The file is damaged or cut short")
CAPTURE_OVERRUN = _rule("capture.overrun", _WARNING, None, "The logger says that it lost frames")
CAPTURE_DISCONNECTED = _rule("capture.disconnected", _WARNING, None, "The tap lost its adapter for a while")
CAPTURE_CLOCK_JUMP = _rule("capture.clock_jump", _INFO, None, "The adapter's clock wrapped or was reset")
CAPTURE_HOST_TIME = _rule("capture.host_time", _INFO, None, "The computer, not the adapter, timed the frames")
CAPTURE_UNFINISHED = _rule("capture.unfinished", _INFO, None, "A recording was not closed, or is still going")
CAPTURE_NO_SESSION = _rule("capture.no_session", _WARNING, None, "The log holds no charge")
# fmt: on
