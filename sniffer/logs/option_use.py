"""Says which of the user's options had no effect on a capture."""

from collections.abc import Iterator

from sniffer.analysis.analyzer import Analyzer, Progress
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.sessions.routing import NO_ROUTE
from sniffer.arrays import groups
from sniffer.capture.frames import Frames
from sniffer.capture.source import Capture
from sniffer.decoding.user_dbc import dbc_remarks
from sniffer.language import Words
from sniffer.logs import NO_EFFECT


class LogAnalyzer(Analyzer):
    """Analyzes a capture, and remarks on the flaws of the user's DBC files and on options without effect."""

    def __init__(self, capture: Capture, options: AnalysisOptions | None = None, judges: bool = True) -> None:
        super().__init__(capture, options, judges)
        self._dbcs: set[str] = set()
        self._codes: set[str] = set()
        self._has_currents = self._has_protocol = False
        for dbc in self.options.dbcs:
            for text in dbc_remarks(dbc):
                self.notes.remark(text)

    def feed(self, frames: Frames) -> Progress:
        return self._noted(super().feed(frames))

    def finish(self) -> Progress:
        progress = self._noted(super().finish())
        for option, why in self._idle_options():
            self.notes.remark(NO_EFFECT.format(option, why))
        return progress

    def _noted(self, progress: Progress) -> Progress:
        for traffic in progress.traffic:
            self._note(traffic)
        return progress

    def _note(self, traffic: Traffic) -> None:
        family = traffic.family
        self._has_currents |= bool(traffic.raw.session and family.currents)
        if self.options.dbcs:
            for routes in (traffic.vendor_frame_routes, traffic.vendor_transfer_routes):
                self._dbcs |= {
                    self.vendor.messages[route].dbc for route, _ in groups(routes) if route != NO_ROUTE
                }
        if self.options.bindings or self.capture.protocol:
            codes = {
                family.routes[route][0].code
                for routes in (traffic.frame_routes, traffic.transfer_routes)
                for route, _ in groups(routes)
                if route != NO_ROUTE
            }
            self._codes |= codes
            self._has_protocol |= bool(
                (codes or traffic.raw.session) and self.stream.protocols.chosen(family)
            )

    def _idle_options(self) -> Iterator[tuple[str, Words]]:
        options = self.options
        for dbc in options.dbcs:
            if dbc.name not in self._dbcs:
                why = Words(
                    "no frame has one of its ids, or a built-in protocol or an earlier DBC takes them",
                    "没有帧使用其中的 ID，或这些 ID 已由内置协议或靠前的 DBC 解析",
                )
                yield f"--dbc {dbc.file_name or dbc.name}", why
        if options.current_offset_a is not None and not self._has_currents:
            why = Words(
                "it holds no charge of GB/T 27930-2015 or -2011", "其中没有 GB/T 27930-2015 或 -2011 的充电"
            )
            yield "--current-offset", why
        for binding in options.bindings:
            if binding.code not in self._codes:
                why = Words("no charge of QC/T 842 has the id {:08X}", "没有使用 ID {:08X} 的 QC/T 842 充电")
                yield f"--bind {binding.code}", why.format(binding.can_id)
        if self.capture.protocol and not self._has_protocol:
            why = Words("it holds no charge on that protocol's addresses", "其中没有使用该协议地址的充电")
            yield f"--protocol {self.capture.protocol}", why
