"""`live --no-tui` and `live --json`: a line for each event, as it comes."""

import json
from collections.abc import Callable

from sniffer.cli import terminal
from sniffer.language import Words, say
from sniffer.tap.health import Health
from sniffer.watch.events import Event, EventSource
from sniffer.watch.health_text import Alert, alerts
from sniffer.watch.updates import Update
from sniffer.wording.plain import padded, printable

_ALL_CLEAR = {
    "adapter": Words("The adapter is back.", "适配器已恢复。"),
    "disk": Words("The recording is being written again.", "录制文件已恢复写入。"),
    "file": Words("The log is being read.", "正在读取日志。"),
}


class Narrator:
    """Writes the events of each update as lines, and the tap's alerts to stderr."""

    def __init__(self, write: Callable[[str], None], as_json: bool = False) -> None:
        self._write, self._as_json = write, as_json
        self._events = EventSource(waits_until_settled=as_json)
        self._alerts: dict[tuple[str, str], Alert] = {}
        self._channels: set[str] = set()

    def tell(self, update: Update) -> None:
        self._channels |= {status.record.channel for status in update.statuses}
        if update.health:
            self._channels |= {each.channel for each in update.health.channels}
            self._tell_alerts(update.health)
        for event in self._events.of(update):
            if self._as_json:
                self._write(json.dumps(event.as_json(), ensure_ascii=False))
            elif event.text:
                self._write(printable(self._line(event)))

    def _tell_alerts(self, health: Health) -> None:
        current = {(alert.topic, alert.channel): alert for alert in alerts(health)}
        for key, alert in self._alerts.items():
            if key not in current and alert.topic in _ALL_CLEAR:
                terminal.remark(str(alert._replace(text=str(_ALL_CLEAR[alert.topic]))))
        for key, alert in current.items():
            if self._alerts.get(key) != alert:
                terminal.remark(str(alert))
        self._alerts = current

    def _line(self, event: Event) -> str:
        session, channel = event.keys["session"], event.keys["channel"]
        owner = say(f"charge {session}", f"充电 {session}") if session else say("capture", "记录")
        where = f"[{channel}] " if channel and len(self._channels) > 1 else ""
        time = "-" if event.time_s is None else f"{event.time_s:.3f} s"
        return f"{time:>12}  {padded(owner, 9)} {where}{event.text}"
