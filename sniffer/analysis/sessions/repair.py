"""Undoes what a logger did to a session: frames twice, single wrong stamps, and times that cannot be right.

The frames of the capture stay as they were read. Only the session that is judged is mended.
"""

from dataclasses import replace

import numpy as np

from sniffer import j1939
from sniffer.analysis.sessions.channel import Repairs, SessionFrames
from sniffer.analysis.sessions.clock import MOST_JITTER_US, SteadyClock, without_strays
from sniffer.analysis.sessions.doubles import doubles, originals
from sniffer.arrays import SECOND_US, groups, median
from sniffer.capture.frames import Frames
from sniffer.protocols import DEFAULT_FAMILY, known_id
from sniffer.transport.interface import TRANSPORTS, Reassembling
from sniffer.transport.reassembler import Reassembler
from sniffer.transport.transfers import Transfers

# Real equipment is up to 40 % off a period, and now and then one message is off by far more.
_MISFIT_FACTOR, _FEWEST_FRAMES, _FEWEST_MESSAGES, _JUDGED_FRAMES = 3, 8, 3, 4000
_PAUSE_STEPS, _FEWEST_STEPS_BACK, _MOST_SHARE_BACK = 3, 4, 0.005


def _period_ratios(frames: Frames) -> dict[int, float]:
    """The mean interval of each frequent message, without pauses, as a multiple of its period."""
    ratios = {}
    for can_id, rows in groups(frames.can_id):
        if len(rows) >= _FEWEST_FRAMES and (known := known_id(can_id)) and known.period_s:
            steps = np.diff(frames.time_us[rows])
            # Coarse stamps mostly stand still, so a pause is measured against the steps that move.
            usual_us = median(moves) if len(moves := steps[steps > 0]) else 0
            ratios[can_id] = (
                float(steps[np.abs(steps) <= _PAUSE_STEPS * usual_us].mean()) / SECOND_US / known.period_s
            )
    return ratios


def _is_misfit(frames: Frames) -> bool:
    """Whether the stamps cannot be the times of this traffic.

    They cannot if they keep stepping back, or if all messages of both sides are far too fast or too slow.
    """
    steps = np.diff(frames.time_us)
    if np.count_nonzero(steps < -MOST_JITTER_US // 2) >= max(
        _FEWEST_STEPS_BACK, _MOST_SHARE_BACK * len(steps)
    ):
        return True
    ratios = _period_ratios(frames.take(slice(_JUDGED_FRAMES))) if steps.any() else {}
    if len(ratios) < _FEWEST_MESSAGES or len(set(map(j1939.source, ratios))) < 2:
        return False
    return min(ratios.values()) > _MISFIT_FACTOR or max(ratios.values()) < 1 / _MISFIT_FACTOR


def _reassembled(raw: SessionFrames, frames: Frames) -> SessionFrames:
    clock_us = SteadyClock().advance(frames.time_us, frames.number)
    reassemblers: list[Reassembling] = [Reassembler(DEFAULT_FAMILY.fixed_sizes | raw.family.fixed_sizes)]
    if own := TRANSPORTS[raw.family.transport].reassembler:
        reassemblers.append(own())
    parts = [part for one in reassemblers for part in (one.feed(frames, clock_us), one.cut_off())]
    # The next session's clock no longer continues this one.
    opening = raw.next_opening and raw.next_opening._replace(
        clock_us=raw.next_opening.clock_us - int(raw.clock_us[-1] - clock_us[-1])
    )
    return replace(
        raw, frames=frames, clock_us=clock_us, transfers=Transfers.merged(parts), next_opening=opening
    )


def repaired(raw: SessionFrames) -> SessionFrames:
    """The session as the bus must have carried it, with a note of what was changed."""
    if not raw.session:
        return raw
    frames, repairs = raw.frames, Repairs()
    if (is_double := doubles(frames)).any():
        repairs = repairs._replace(doubles=frames.number[is_double], originals=originals(frames, is_double))
        frames = frames.take(~is_double)
    if (np.diff(frames.time_us) < -MOST_JITTER_US).any():
        time_us = without_strays(frames.time_us)
        repairs = repairs._replace(strays=frames.number[time_us != frames.time_us])
        frames = replace(frames, time_us=time_us)
    if _is_misfit(frames):
        frames = replace(frames, time_us=np.full(len(frames), frames.time_us[0]))
        repairs = repairs._replace(is_time_dropped=True)
    is_changed = len(repairs.doubles) or len(repairs.strays) or repairs.is_time_dropped
    return replace(_reassembled(raw, frames), repairs=repairs) if is_changed else raw
