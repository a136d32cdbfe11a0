"""What the capture process is asked to do."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from sniffer.analysis.options import AnalysisOptions
from sniffer.capture.source import Capture
from sniffer.language import current_language
from sniffer.tap.sources import OpenSource
from sniffer.trace.recording import Retention, recorded_capture
from sniffer.trace.tables import capture_id


@dataclass(frozen=True)
class CaptureJob:
    """Which sources to open, where to record, for how long, and what to keep."""

    sources: Sequence[OpenSource]
    source: str
    """Their name, for the user and in the trace."""
    folder: Path
    protocol: str | None = None
    seconds: float | None = None
    options: AnalysisOptions = field(default_factory=AnalysisOptions)
    retention: Retention = field(default_factory=Retention)
    is_followed: bool = False
    timezone: str | None = None
    language: str = field(default_factory=current_language)
    seed: str = field(default_factory=secrets.token_hex)
    """Stands in for the content, which a recording does not have when it gets its `sha256`."""

    def capture(self, reading: int) -> Capture:
        """Returns the capture that is recorded. Each reading of a followed log is a capture of its own."""
        sha256 = hashlib.sha256(f"{self.seed} {reading}".encode()).hexdigest()
        return replace(
            recorded_capture(self.folder, self.source, sha256, self.protocol), timezone=self.timezone
        )

    def name(self, reading: int) -> str:
        return capture_id(self.capture(reading).sha256())
