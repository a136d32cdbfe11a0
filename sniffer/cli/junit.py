"""Writes the results of `sniffer check` as JUnit XML: a suite for each log, and a test for each charge."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from sniffer.cli.batch import Result
from sniffer.cli.expectation import Expectation
from sniffer.errors import WRITING, error_at, naming_os_errors
from sniffer.wording import captions
from sniffer.wording.glossary import term
from sniffer.wording.plain import printable
from sniffer.wording.records import FindingRecord, SessionRecord

_COUNTS = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
_CASE_ELEMENTS = {"fail": "failure", "not_exercised": "skipped"}


def _clean(text: str) -> str:
    """Escapes the characters that XML cannot hold."""
    return printable(text).replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff")


def _line(finding: FindingRecord) -> str:
    frames = f" [{captions.frames_text(finding.frames)}]" if finding.frames else ""
    return f"{finding.severity} {captions.finding_name(finding)}: {finding.text}{frames}"


def _add_test(
    suite: Element, name: str, ending: str | None, message: str | None, lines: Iterable[str] = ()
) -> None:
    """Adds a test. `ending` is "failure", "error" or "skipped", or None for one that passed."""
    test = SubElement(suite, "testcase", classname=suite.attrib["name"], name=name)
    text = "\n".join(map(_clean, lines))
    if ending:
        SubElement(test, ending, message=_clean(message or "")).text = text
    elif text:
        SubElement(test, "system-out").text = text


class JunitReport:
    """Collects the logs of one run, and writes them to a file."""

    def __init__(self, path: Path, expectation: Expectation) -> None:
        # `--junit *.asc` would take the first log for the file to write.
        with naming_os_errors(path, WRITING):
            if path.is_file() and path.stat().st_size:
                with path.open("rb") as file:
                    is_xml = file.read(64).lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<")
                if not is_xml:
                    raise error_at(
                        path,
                        "--junit would overwrite it, and it is no XML file",
                        "--junit 会覆盖它，而它不是 XML 文件",
                    )
        self._path, self._expectation = path, expectation
        self._root = Element("testsuites", name="sniffer check")

    def add(self, result: Result) -> None:
        suite, capture = SubElement(self._root, "testsuite", name=_clean(result.source)), result.record
        if not capture:
            _add_test(suite, "log", "error", result.error)
            return
        self._add_judged(suite, "log", self._expectation.no_charge(capture), capture.findings, [])
        for session in capture.sessions:
            self._add_charge(suite, session)

    def write(self) -> None:
        for element in (self._root, *self._root):
            element.attrib |= {key: str(len(element.findall(f".//{tag}"))) for key, tag in _COUNTS.items()}
        ElementTree.indent(self._root)
        with naming_os_errors(self._path, WRITING):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            ElementTree.ElementTree(self._root).write(self._path, "utf-8", xml_declaration=True)

    def _add_judged(
        self, suite: Element, name: str, surprise: str | None, findings: list[FindingRecord], lines: list[str]
    ) -> None:
        message = surprise or next(map(_line, self._expectation.failing(findings)), None)
        _add_test(suite, name, "failure" if message else None, message, [*lines, *map(_line, findings)])

    def _add_charge(self, suite: Element, session: SessionRecord) -> None:
        name, evidence = f"charge {session.session}", map(" ".join, captions.evidence_lines(session))
        lines = [captions.headline(session), session.summary, *evidence]
        self._add_judged(suite, name, self._expectation.other_outcome(session), session.findings, lines)
        for case in session.conformance.cases if session.conformance else ():
            frames = [captions.frames_text(case.frames)] if case.frames else []
            ending = _CASE_ELEMENTS.get(case.result)
            message = case.text or (term(case.result) if ending == "skipped" else case.title)
            _add_test(suite, f"{name} {case.case}", ending, message, [case.title, *frames])
