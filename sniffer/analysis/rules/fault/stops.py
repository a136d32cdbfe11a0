"""What the stop messages say."""

from collections.abc import Iterator
from dataclasses import replace

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, Stage, cite
from sniffer.analysis.model.attempts import Attempt, StopOrError
from sniffer.analysis.model.moments import Moment, earliest
from sniffer.analysis.model.series import LONGEST_STEP_US
from sniffer.analysis.model.signals import FLOWING_AMPS
from sniffer.analysis.model.waits import FRAMES_OF_A_WAIT
from sniffer.analysis.rules.registry import check
from sniffer.analysis.rules.sequence.modules import module_at
from sniffer.analysis.rules.value.breaches import BORNE_BEFORE_FAULT_US
from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import Meaning, Party, Phase, Signal

# fmt: off
_ORDINARY = Words("an ordinary reason", "正常原因"), "{measured}"
FAULT_STOP = Rule("fault.stop", Severity.ERROR, "10.3.8, 10.3.9",
    Words("A stop message names a fault, or comes before charging with no ordinary reason",
          "中止充电报文报告故障，或充电开始前无正常原因即中止"),
    Sentence("{reporter} stopped on a fault: {reasons}.", "{reporter}因故障中止：{reasons}。", *_ORDINARY))
FAULT_REFUSED = Rule("fault.refused", Severity.ERROR, "",
    Words("The vehicle says that it cannot charge (legacy)", "车辆表示不能充电（旧协议）"),
    Sentence("The vehicle said in {message} that it cannot charge on what the charger offers.",
             "车辆在 {message} 中表示无法以充电机的输出能力充电。"))
FAULT_NO_REASON = Rule("fault.no_reason", Severity.INFO, "9.3",
    Words("The side that stopped the charge gave no reason", "中止充电的一方未给出原因"),
    Sentence("{party} gave no reason in {message}.", "{party}在 {message} 中未给出原因。",
             Words("a reason", "中止原因"), Words("no flag set", "无标志置位")))
_STOP_STAGE = Sentence(
    "{reporter} stopped ({reasons}) {stage}.",
    "{reporter}{stage}中止（{reasons}）。", *_ORDINARY)
_STOP_FAULT_STAGE = Sentence(
    "{reporter} stopped on a fault {stage}: {reasons}.",
    "{reporter}{stage}因故障中止：{reasons}。", *_ORDINARY)
_STOP_UNSEEN = Sentence(
    "{reporter} stopped ({reasons}), and the log lacks what would show which side caused that.",
    "{reporter}中止（{reasons}），而记录缺少判断起因所需的部分。", *_ORDINARY)
_STOP_STARVED = Sentence(
    "{reporter} stopped ({reasons}) after it had asked for current and got none.",
    "{reporter}请求电流而没有得到，随后中止（{reasons}）。", *_ORDINARY)
_STOP_LAPSED = Sentence(
    "{reporter} stopped ({reasons}) after the other side's charging messages had ceased.",
    "对方的充电报文中断后，{reporter}中止（{reasons}）。", *_ORDINARY)
STOP_FOLLOWING = Sentence(
    "{reporter} then stopped with {message} ({reasons}).",
    "{reporter}随后以 {message} 中止（{reasons}）。", *_ORDINARY)
_STOP_LATER = Sentence(
    "Once the charge was ending, {reporter} reported in {message}: {reasons}.",
    "充电结束过程中，{reporter}在 {message} 中报告：{reasons}。",
    Words("no fault flag", "无故障标志"), "{measured}")
# fmt: on

_SHORTEST_INTERVAL_MS = 10
# Before charging, these say no more than the stage does.
_AS_THE_STAGE = (FaultCategory.VOLTAGE, FaultCategory.CURRENT)


def _readings(attempt: Attempt, ending: StopOrError, flags: tuple[Signal, ...]) -> list[tuple[Signal, ...]]:
    """Each flag with the other meanings of its bits, if the edition of its sender is unknown."""
    flags = tuple(flag for flag in flags if flag.meaning is not Meaning.UNNAMED_FAULT) or flags
    readings = attempt.session.traffic.readings(ending.side, ending.code)
    others = [signal for message in readings for signal in message.signals]
    return [
        (flag, *(other for other in others if other.start == flag.start and other.key != flag.key))
        for flag in flags
    ]


def _party(ending: StopOrError) -> Party | None:
    is_shared = ending.means(Meaning.ANSWER) or any(
        flag.meaning and flag.meaning.is_shared for flag in ending.faults
    )
    return None if is_shared and not ending.names_own_fault else ending.side


def _category(attempt: Attempt, ending: StopOrError) -> FaultCategory:
    """The category of the gravest flag. One of the side's own faults counts before a shared one."""
    ranked = [
        (flag.meaning.is_shared, fault.level or 9, position, fault.category)
        for position, (flag, event) in enumerate(zip(ending.flags, ending.announced, strict=True))
        if flag.meaning and (fault := attempt.session.family.faults.of(event)).category
    ]
    return min(ranked)[-1] if ranked else FaultCategory.UNNAMED


def _naming(attempt: Attempt, ending: StopOrError, about: Finding, faults: tuple[Signal, ...]) -> Finding:
    keys = ", ".join(flag.key for flag in faults)
    stopper = attempt.stopped_by if ending is attempt.stop and ending.means(Meaning.ANSWER) else None
    arguments = {"reporter": stopper or ending.side, "reasons": _readings(attempt, ending, faults)}
    return replace(
        about, measured=keys or Words("no flag set", "无标志置位"), subject=keys, arguments=arguments
    )


def _preparing(attempt: Attempt, stop: StopOrError) -> tuple[FaultCategory, Moment] | None:
    """What was being prepared off the bus, if the stop came before charging; and the last frame of that."""
    session = attempt.session
    steps = session.traffic.edition(Party.CHARGER).steps_before_end
    lasts = [attempt.sent(step.event).before(stop.at).last for step in steps]
    reached = max((position for position, last in enumerate(lasts) if last), default=None)
    if reached is None or steps[reached].phase is Phase.CHARGING:
        return None
    latest = max(filter(None, lasts))
    # A whole charge may lie in a hole.
    if stop.at.clock_us - latest.clock_us > LONGEST_STEP_US and session.has_hole(latest, stop.at):
        return None
    if not len(session.frames_of[Party.BMS]) and not session.unrecorded_side:
        return FaultCategory.WAKE_UP, latest
    # A side that has taken its "ready" back is preparing again.
    for done, last in zip(steps, lasts, strict=True):
        is_ready = last and done.event.key and done.phase is Phase.CONFIGURATION
        if (
            last
            and is_ready
            and done.prepares
            and len(attempt.sent(Event(done.event.code)).between(last, stop.at))
        ):
            return done.prepares, latest
    step = next((step for step in steps[reached + 1 :] if step.prepares), None)
    is_due = step and (not step.starts or attempt.when(step.starts, session.family.sender_of(step.event)))
    return step.prepares if step and step.prepares and is_due else FaultCategory.UNNAMED, latest


def _stage(attempt: Attempt, stop: StopOrError) -> Stage | None:
    """The stage in which a stop came, with the wait since it began; None if charging had begun."""
    session = attempt.session
    if not (preparing := _preparing(attempt, stop)):
        return None
    steps = session.traffic.protocol.steps_before_end
    firsts = {step: first for step in steps if (first := attempt.sent(step.event).before(stop.at).first)}
    step = next((step for step in reversed(firsts) if not step.may_be_skipped), next(iter(firsts), None))
    if not step or not session.is_timed:
        return Stage(*preparing, None, None)
    return Stage(*preparing, step.event, session.elapsed_us(firsts[step], stop.at))


def _is_blind(attempt: Attempt, stop: StopOrError) -> bool:
    """Whether the log lacks what would show the other side at fault: its limits, or the moments before."""
    session = attempt.session
    has_limits = any(len(session.series(limit)) for limit in session.roles.limit("max_cell_voltage"))
    row = int(session.dialogue.clock_us.searchsorted(stop.at.clock_us - BORNE_BEFORE_FAULT_US))
    since = max(session.dialogue.at(max(row - 1, 0)), attempt.cut(session.dialogue).at(0))
    return bool(not has_limits or session.unrecorded_side or session.has_hole(since, stop.at))


def _has_lapsed(attempt: Attempt, stop: StopOrError) -> bool:
    """Whether the other side's main message had ceased. This goes by order, as stamps may be too coarse."""
    session = attempt.session
    event = session.roles.demand if stop.side is Party.CHARGER else session.roles.output
    last, period_ms = (
        attempt.sent(event).before(stop.at).last,
        session.family.latest.by_code[event.code].period_ms,
    )
    most = max(FRAMES_OF_A_WAIT, (period_ms or 0) // _SHORTEST_INTERVAL_MS)
    return bool(last and len(session.frames_of[stop.side].between(last, stop.at)) > most)


def _is_starved(attempt: Attempt, stop: StopOrError) -> bool:
    """Whether the vehicle stopped after it had asked for current in vain."""
    session = attempt.session
    readings = session.roles.output_current, session.roles.signal("current_demand")
    amps, demand = (
        session.series(reading).within(attempt.first_frame, stop.at.frame) for reading in readings
    )
    if stop.side is not Party.BMS or not len(amps) or not demand.last or demand.last.value < FLOWING_AMPS:
        return False
    is_recent = amps.elapsed_us >= amps.elapsed_us[-1] - session.margins.lasting_us
    return not is_recent.all() and bool(amps.values[is_recent].max() < FLOWING_AMPS)


def _deciding(attempt: Attempt, ending: StopOrError, about: Finding) -> Finding | None:
    """The finding about the stop that tells why the charge ended; None if that stop is ordinary."""
    gives_nothing = (
        not ending.flags
        and ending.side is attempt.stopped_by
        and attempt.session.family.latest.has_stop_reasons
    )
    if not ending.faults and not gives_nothing:
        return None
    category = _category(attempt, ending)
    finding = replace(
        _naming(attempt, ending, about, ending.faults),
        breaks_charge=True,
        category=category,
        announced=ending.announced,
        is_testimony=True,
    )
    if not attempt.session.family.latest.has_stop_reasons:
        return replace(finding, arguments={**finding.arguments, "module": module_at(attempt, ending.at)})
    if stage := _stage(attempt, ending):
        finding = replace(finding, frames=(stage.last.frame, ending.at.frame), stage=stage)
    if stage and category is not FaultCategory.UNNAMED:
        is_as_stage = category in _AS_THE_STAGE and stage.category is not FaultCategory.UNNAMED
        return replace(
            finding, own_sentence=_STOP_FAULT_STAGE, category=stage.category if is_as_stage else category
        )
    # Before charging, a charger tests the vehicle as much as itself, and a vehicle may tire of waiting.
    is_own = (
        stage
        and stage.category in (FaultCategory.VEHICLE_READY, FaultCategory.UNNAMED)
        and ending.side is Party.BMS
    )
    if stage and (gives_nothing or not is_own):
        return replace(finding, own_sentence=_STOP_STAGE, party=None, category=stage.category)
    if category is FaultCategory.UNNAMED and _has_lapsed(attempt, ending):
        return replace(finding, own_sentence=_STOP_LAPSED, party=None, category=FaultCategory.WIRING)
    if gives_nothing:
        return replace(finding, rule=FAULT_NO_REASON, breaks_charge=False)
    if category is FaultCategory.UNNAMED and _is_starved(attempt, ending):
        return replace(finding, own_sentence=_STOP_STARVED, party=None, category=FaultCategory.NO_CURRENT)
    is_ambiguous = any(others for _, *others in _readings(attempt, ending, ending.faults))
    if (category is FaultCategory.UNNAMED or is_ambiguous) and _is_blind(attempt, ending):
        return replace(finding, own_sentence=_STOP_UNSEEN, party=None)
    return finding


def _stop(attempt: Attempt, ending: StopOrError) -> Iterator[Finding]:
    edition = attempt.session.traffic.edition(ending.side)
    about = Finding(
        FAULT_STOP,
        _party(ending),
        ending.code,
        ending.at,
        (ending.at.frame,),
        clause=cite(edition, edition.by_code[ending.code].clause),
    )
    told: tuple[Signal, ...] = ()
    if ending is attempt.stop and (finding := _deciding(attempt, ending, about)):
        yield finding
        told = ending.faults
    firsts = attempt.first_raised(ending.event, ending.at)
    faults = tuple(flag for flag in firsts if flag.meaning and flag.meaning.is_fault and flag not in told)
    # A fault that is named once the charge is ending anyway did not end it.
    if at := earliest(firsts[flag] for flag in faults):
        later = replace(about, own_sentence=_STOP_LATER, party=None, own_severity=Severity.INFO)
        later = replace(later, category=_category(attempt, ending._replace(flags=faults)))
        yield _naming(attempt, ending, replace(later, at=at, frames=(at.frame,)), faults)


def _refusal(attempt: Attempt) -> Iterator[Finding]:
    """Reports a refusal to charge. Neither side is at fault if the two do not suit each other."""
    event = attempt.session.roles.refusal
    if event and len(refusals := attempt.sent(event)) and not len(attempt.charging):
        about = Finding(
            FAULT_REFUSED,
            None,
            event.code,
            expected=Words("ready", "就绪"),
            measured=Words("cannot charge", "不能充电"),
        )
        yield replace(about, breaks_charge=True, category=FaultCategory.PARAMETERS).on(refusals)


@check(FAULT_STOP, FAULT_REFUSED, FAULT_NO_REASON)
def check_stops(attempt: Attempt) -> Iterator[Finding]:
    """Reports a stop on a fault, a stop with no reason, and a refusal to charge."""
    yield from _refusal(attempt)
    for ending in attempt.stops:
        yield from _stop(attempt, ending)
