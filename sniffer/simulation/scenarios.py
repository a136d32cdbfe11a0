"""Whole charges: a good one, and one for each named fault."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

import numpy as np

from sniffer.arrays import SECOND_US
from sniffer.capture.frames import Frames
from sniffer.errors import error_at
from sniffer.protocols import FAMILY_OF, GBT27930
from sniffer.protocols.edition import Edition, TransportName
from sniffer.simulation.dialogue import REACTION_S, Dialogue
from sniffer.simulation.legacy import LegacyDialogue
from sniffer.simulation.script import Script
from sniffer.simulation.v2 import V2Dialogue

START = datetime(2024, 1, 15, 8)
_BETWEEN_CHARGES_US = 30 * SECOND_US
# A fault strikes when this much of the charge is done.
_SHARE = 0.6


def _charge(dialogue: Dialogue, seconds: float, **flaws: float) -> None:
    dialogue.handshake()
    dialogue.recognition()
    dialogue.configuration()
    dialogue.charging(seconds, **flaws)


def _good(dialogue: Dialogue, **flaws: float) -> None:
    _charge(dialogue, dialogue.seconds, **flaws)
    dialogue.stop("BST", "soc_reached")


def _ccs_timeout(dialogue: Dialogue) -> None:
    _charge(dialogue, dialogue.seconds * _SHARE + 1, charger_s=dialogue.seconds * _SHARE)
    dialogue.complain("BEM", "ccs_timeout")


def _bcl_timeout(dialogue: Dialogue) -> None:
    _charge(dialogue, dialogue.seconds * _SHARE + 1, vehicle_s=dialogue.seconds * _SHARE)
    dialogue.complain("CEM", "bcl_timeout")


def _retry(dialogue: Dialogue) -> None:
    _bcl_timeout(dialogue)
    dialogue.recognition()
    dialogue.configuration()
    dialogue.charging(dialogue.seconds * (1 - _SHARE))
    dialogue.stop("BST", "soc_reached")


def _false_timeout(dialogue: Dialogue) -> None:
    _charge(dialogue, dialogue.seconds * _SHARE)
    dialogue.complain("BEM", "ccs_timeout")


def _no_cts(dialogue: Dialogue) -> None:
    dialogue.handshake()
    dialogue.call(5)
    dialogue.script.ask_in_vain("BRM", dialogue.now + REACTION_S, dialogue.now + 5)
    dialogue.wait(5)
    dialogue.complain("CEM", "brm_timeout")


def _charger_not_ready(dialogue: Dialogue) -> None:
    dialogue.handshake()
    dialogue.recognition()
    dialogue.configuration(precharge_s=60, gets_ready=False)
    dialogue.wait(0.1)
    dialogue.complain("BEM", "cro_timeout")


def _battery_hot(dialogue: Dialogue) -> None:
    _charge(dialogue, dialogue.seconds * _SHARE, hot_from_s=dialogue.seconds * _SHARE - 0.5)
    dialogue.stop("CST", "fault_stop")


def _emergency_stop(dialogue: Dialogue) -> None:
    _charge(dialogue, dialogue.seconds * _SHARE)
    dialogue.stop("CST", "fault_stop", "emergency_stop")


SCENARIOS: dict[str, Callable[[Dialogue], None]] = {
    "none": _good,
    "slow-ccs": partial(_good, output_period_s=0.07),
    "ccs-timeout": _ccs_timeout,
    "bcl-timeout": _bcl_timeout,
    "retry": _retry,
    "false-timeout": _false_timeout,
    "no-cts": _no_cts,
    "charger-not-ready": _charger_not_ready,
    "battery-hot": _battery_hot,
    "emergency-stop": _emergency_stop,
}


def _play(script: Script, fault: str, seconds: float, started: datetime) -> None:
    if script.family is GBT27930:
        SCENARIOS[fault](Dialogue(script, seconds, started))
        return
    dialogue = (
        V2Dialogue(script, seconds)
        if script.family.transport is TransportName.LONG_MESSAGES
        else LegacyDialogue(script, seconds, started)
    )
    if fault not in dialogue.faults:
        raise error_at(
            f"--fault {fault}",
            f"for {script.edition.name}, choose from {', '.join(dialogue.faults)}",
            f"{script.edition.name} 可选 {', '.join(dialogue.faults)}",
        )
    dialogue.play(fault)


def simulate(
    fault: str = "none",
    seconds: float = 30,
    charges: int = 1,
    edition: Edition = GBT27930.latest,
    seed: int = 0,
) -> Iterator[Frames]:
    """One batch per charge. Time counts from `START`, and `seconds` is the charging time of a good charge."""
    random = np.random.default_rng(seed)
    first_frame, start_us = 1, 0
    for _ in range(charges):
        script = Script(FAMILY_OF[edition.name], edition, random)
        _play(script, fault, seconds, START + timedelta(microseconds=start_us))
        frames = script.frames().numbered_from(first_frame, ["1"])
        frames = replace(frames, time_us=frames.time_us - frames.time_us[0] + start_us)
        first_frame, start_us = first_frame + len(frames), int(frames.time_us[-1]) + _BETWEEN_CHARGES_US
        yield frames
