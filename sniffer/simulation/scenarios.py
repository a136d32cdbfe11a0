"""Whole charges: a good one, and one for each named fault."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from sniffer.arrays import SECOND_US
from sniffer.capture.frames import Frames
from sniffer.errors import SnifferError
from sniffer.protocols import FAMILY_OF, GBT27930
from sniffer.protocols.edition import Edition
from sniffer.simulation.dialogue import REACTION_S, Dialogue
from sniffer.simulation.legacy import LegacyDialogue
from sniffer.simulation.script import Script
from sniffer.simulation.v2 import V2Dialogue

START = datetime(2024, 1, 15, 8)
_BETWEEN_CHARGES_US = 30 * SECOND_US
# A fault strikes when this much of the charge is done.
_SHARE = 0.6


def _set_up(frames_of: Dialogue) -> None:
    frames_of.handshake()
    frames_of.recognition()
    frames_of.configuration()


def _good(frames_of: Dialogue) -> None:
    _set_up(frames_of)
    frames_of.charging(frames_of.seconds)
    frames_of.stop("BST", "soc_reached")


def _slow_ccs(frames_of: Dialogue) -> None:
    _set_up(frames_of)
    frames_of.charging(frames_of.seconds, output_period_s=0.07)
    frames_of.stop("BST", "soc_reached")


def _ccs_timeout(frames_of: Dialogue) -> None:
    _set_up(frames_of)
    frames_of.charging(frames_of.seconds * _SHARE + 1, charger_s=frames_of.seconds * _SHARE)
    frames_of.complain("BEM", "ccs_timeout")


def _bcl_timeout(frames_of: Dialogue) -> None:
    _set_up(frames_of)
    frames_of.charging(frames_of.seconds * _SHARE + 1, vehicle_s=frames_of.seconds * _SHARE)
    frames_of.complain("CEM", "bcl_timeout")


def _retry(frames_of: Dialogue) -> None:
    _bcl_timeout(frames_of)
    frames_of.recognition()
    frames_of.configuration()
    frames_of.charging(frames_of.seconds * (1 - _SHARE))
    frames_of.stop("BST", "soc_reached")


def _false_timeout(frames_of: Dialogue) -> None:
    _set_up(frames_of)
    frames_of.charging(frames_of.seconds * _SHARE)
    frames_of.complain("BEM", "ccs_timeout")


def _no_cts(frames_of: Dialogue) -> None:
    frames_of.handshake()
    frames_of.call(5)
    frames_of.script.ask_in_vain("BRM", frames_of.now + REACTION_S, frames_of.now + 5)
    frames_of.wait(5)
    frames_of.complain("CEM", "brm_timeout")


def _charger_not_ready(frames_of: Dialogue) -> None:
    frames_of.handshake()
    frames_of.recognition()
    frames_of.configuration(precharge_s=60, gets_ready=False)
    frames_of.wait(0.1)
    frames_of.complain("BEM", "cro_timeout")


def _battery_hot(frames_of: Dialogue) -> None:
    _set_up(frames_of)
    frames_of.charging(frames_of.seconds * _SHARE, hot_from_s=frames_of.seconds * _SHARE - 0.5)
    frames_of.stop("CST", "fault_stop")


def _emergency_stop(frames_of: Dialogue) -> None:
    _set_up(frames_of)
    frames_of.charging(frames_of.seconds * _SHARE)
    frames_of.stop("CST", "fault_stop", "emergency_stop")


SCENARIOS: dict[str, Callable[[Dialogue], None]] = {
    "none": _good,
    "slow-ccs": _slow_ccs,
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
    frames_of = (
        V2Dialogue(script, seconds)
        if script.family.has_own_transport
        else LegacyDialogue(script, seconds, started)
    )
    if fault not in frames_of.faults:
        raise SnifferError(
            f"--fault {fault}: for {script.edition.name}, choose from {', '.join(frames_of.faults)}"
        )
    frames_of.play(fault)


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
