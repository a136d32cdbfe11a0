"""The timing of a charge as tables."""

from sniffer.analysis.findings import duration
from sniffer.analysis.verdict.timing import BITRATE
from sniffer.arrays import SECOND_US
from sniffer.language import say
from sniffer.wording.glossary import term
from sniffer.wording.records import TimingRecord, WaitRecord
from sniffer.wording.table import Row, Table

_FINE_MS = 1


def _figure(value: float | None, form: str = ".1f") -> str:
    return "-" if value is None else format(value, form)


def _wait_row(wait: WaitRecord, doubt_s: float) -> Row:
    is_late = wait.waited_s is not None and wait.waited_s > wait.limit_s + doubt_s
    state = say("late", "超时") * is_late if wait.came else say("did not come", "未出现")
    waited = "-" if wait.waited_s is None else duration(wait.waited_s * SECOND_US)
    frames = say(" to ", "～").join(map(str, wait.frames))
    return Row(
        [
            wait.awaited,
            term(wait.party),
            wait.timer,
            waited,
            duration(wait.limit_s * SECOND_US),
            frames,
            state,
        ],
        is_late,
    )


def timing_tables(timing: TimingRecord) -> list[Table]:
    """Returns the periods and the waits, each if there are any."""
    periods = [
        Row(
            [
                each.message,
                f"{each.count:,}",
                _figure(each.nominal_ms, "g"),
                *map(_figure, (each.min_ms, each.mean_ms, each.max_ms)),
                _figure(each.outside, ","),
            ],
            2 * (each.outside or 0) > each.count,
        )
        for each in timing.periods
    ]
    waits = [_wait_row(wait, (timing.resolution_ms or 0) / 1000) for wait in timing.waits]
    of_periods = say(
        "period, ms|count|nominal|least|mean|greatest|outside", "周期，ms|次数|标称|最小|平均|最大|超差"
    )
    of_waits = say("wait for|from|timer|waited|limit|frames|", "等待|发送方|定时器|历时|限值|帧|")
    tables = Table(of_periods.split("|"), "<>>>>>>", periods), Table(of_waits.split("|"), "<<<>><<", waits)
    return [table for table in tables if table.rows]


def timing_note(timing: TimingRecord) -> str:
    """Gives the bus load, and says what the stamps cannot show."""
    if timing.resolution_ms is None:
        return say("The log has no usable time.", "记录没有可用的时间。")
    sentences = []
    if (load := timing.bus_load_percent) is not None:
        rate = f"{BITRATE // 1000} kbit/s"
        sentences.append(
            say(
                f"Bus load {load:g} % at {rate}, without stuff bits.",
                f"总线负载 {load:g} %（按 {rate} 计，不含填充位）。",
            )
        )
    if timing.resolution_ms > _FINE_MS:
        step = duration(1000 * timing.resolution_ms)
        sentences.append(
            say(
                f"Stamps are only good to {step}: waits may be off by that, and - is what they cannot show.",
                f"时间戳的精度只有 {step}：等待时间可能有此误差，“-”表示无法测得。",
            )
        )
    return say(" ", "").join(sentences)
