"""The tap's health in words, for the screen and for plain output alike."""

from collections.abc import Iterator

from sniffer.tap.health import Health, Silence, Symptom

SILENCES = {
    Silence.VERIFIED: "silence verified",
    Silence.REQUESTED: "silence requested, not verified",
    Silence.VIRTUAL: "virtual bus",
    Silence.NONE: "NOT SILENT: may acknowledge",
}
_RATES = "older equipment may use 50 or 125 kbit/s (-b 50000, -b 125000)"
_NO_ACK = "A tap does not acknowledge, so both sides must be powered."
_HINTS = {
    Symptom.NO_FRAMES: "No frames yet. If a charge is going on, check the wiring (CAN-H on S+, CAN-L on S-), "
    f"the termination (60 ohms across the bus) and the bit rate: {_RATES}. {_NO_ACK}",
    Symptom.ONLY_ERRORS: f"Only error frames. Check the bit rate: {_RATES}. Then the wiring (CAN-H on S+, "
    f"CAN-L on S-) and the termination (60 ohms across the bus). {_NO_ACK}",
    Symptom.ONE_FRAME_REPEATED: "One frame repeats at bus speed: no second node acknowledges it. "
    "The other side is off or not connected.",
}


def bitrate_text(health: Health) -> str:
    return f"{health.bitrate / 1000:g} kbit/s" if health.bitrate else ""


def alerts(health: Health) -> Iterator[tuple[str, str]]:
    """Each with its topic."""
    if health.lost_because:
        yield (
            "adapter",
            f"The adapter is lost ({health.lost_because}).{' Reconnecting.' * health.is_reconnecting}",
        )
    if health.disk_trouble:
        yield (
            "disk",
            f"Cannot write the recording: {health.disk_trouble}. Watching goes on.",
        )
    if health.symptom:
        advice = f" {health.advice}" if health.advice and health.symptom is Symptom.NO_FRAMES else ""
        yield "bus", _HINTS[health.symptom] + advice
