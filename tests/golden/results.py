"""What `check` says of the samples and the fault matrix, as text to keep: `python -m tests.golden.results`.

These files only show that something changed, not that it is right. Read their diff before you commit it.
To keep them small, the whole output (`--json --conformance` and `-v`, in both languages) stands as a digest;
`python -m tools.verdict_diff --all samples` shows what lies behind a digest that changed.
"""

import hashlib
import io
import json
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from rich.console import Console

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.options import AnalysisOptions
from sniffer.cli import check_text
from sniffer.language import LANGUAGES, speaking
from sniffer.logs import Settings, open_log
from sniffer.wording.records import CaptureRecord
from tests.matrix import DAMAGES, SCENARIOS, built
from tools.generate import ROOT, SAMPLES
from tools.verdict_diff import verdict_lines

FOLDER = Path(__file__).parent
_SLOW = "13 pause of 10 min"


def _printed(record):
    out = Console(file=io.StringIO(), width=100, color_system=None)
    with patch.object(check_text, "console", lambda: out):
        check_text.show(record, verbose=True, is_first=True)
    return out.file.getvalue()


def _entry(name, capture, is_brief=False):
    analyzer = Analyzer(replace(capture, source=name), AnalysisOptions(with_conformance=True))
    for _ in analyzer.read():
        pass
    records, digest = [], hashlib.sha256()
    for language in LANGUAGES:
        with speaking(language):
            records.append((record := CaptureRecord(analyzer)).as_json())
            digest.update((json.dumps(records[-1]) + ("" if is_brief else _printed(record))).encode())
    english, chinese = records
    lines = list(verdict_lines(english))
    if is_brief:
        verdicts = (line.partition(": ")[2] for line in lines if line.startswith("charge"))
        return f"  {name} [{digest.hexdigest()[:8]}] {'; '.join(verdicts)}\n"
    lines += [f"  {session['summary']}" for session in chinese["sessions"]]
    cases = [case for session in english["sessions"] for case in session["conformance"]["cases"]]
    if failed := [case["case"] for case in cases if case["result"] == "fail"]:
        lines.append(f"  fails {', '.join(failed)}")
    return "\n".join([f"\n== {name} [{digest.hexdigest()[:8]}]", *lines, ""])


def _scenario(name):
    """The whole log in full, then the verdict under each damage."""
    seed = sum(name.encode())
    whole, *damages = DAMAGES if name != _SLOW else ["whole"]
    brief = (_entry(damage, built(name, seed, damage).capture(), is_brief=True) for damage in damages)
    return _entry(name, built(name, seed, whole).capture()) + "".join(brief)


def text_of(file_name):
    """`samples.txt`, or the file of one group of the matrix."""
    group = file_name.removesuffix(".txt")
    if group == "samples":
        return "".join(
            _entry(name, open_log(ROOT / "samples" / name, Settings(timezone="+08:00"))[0])
            for name in SAMPLES
        )
    return "".join(_scenario(name) for name, scenario in SCENARIOS.items() if scenario.group == group)


FILES = [f"{group}.txt" for group in dict.fromkeys(["samples", *(s.group for s in SCENARIOS.values())])]

if __name__ == "__main__":
    for name in FILES:
        (FOLDER / name).write_bytes(text_of(name).encode())
