"""Writes every generated file: `python -m tools.generate`. The tests fail while one is stale."""

from pathlib import Path

from sniffer.decoding.dbc import dbc_text
from sniffer.protocols import EDITIONS, FAMILIES, FAMILY_OF, GBT27930
from sniffer.simulation.log_writer import write_log
from sniffer.simulation.scenarios import START, simulate
from tools.reference import legacy_page, messages_page, rules_page

ROOT = Path(__file__).parents[1]
SAMPLES = {
    "good.asc": ("none", 30, "gbt27930-2015"),
    "good.blf": ("none", 30, "gbt27930-2015"),
    "good_2011.blf": ("none", 30, "gbt27930-2011"),
    "ccs_timeout.asc": ("ccs-timeout", 20, "gbt27930-2015"),
    "ccs_timeout.blf": ("ccs-timeout", 20, "gbt27930-2015"),
    "no_cts.asc": ("no-cts", 20, "gbt27930-2015"),
    "no_cts.blf": ("no-cts", 20, "gbt27930-2015"),
    "battery_hot.blf": ("battery-hot", 20, "gbt27930-2015"),
    "retry.blf": ("retry", 20, "gbt27930-2015"),
    "gbt27930.2.blf": ("none", 30, "gbt27930.2-2024"),
    "szdb29.8.blf": ("none", 30, "szdb29.8"),
    "qct842.blf": ("none", 30, "qct842"),
    "draft_2010.blf": ("none", 30, "gbt27930-2010-draft"),
}


def texts() -> dict[str, str]:
    dbcs = {f"dbc/{name}.dbc": dbc_text(FAMILY_OF[name], edition) for name, edition in EDITIONS.items()}
    pages = {
        f"docs/messages-{family.name}.md": legacy_page(family)
        for family in FAMILIES
        if family is not GBT27930
    }
    return dbcs | pages | {"docs/messages.md": messages_page(GBT27930), "docs/rules.md": rules_page(GBT27930)}


def write_sample(folder: Path, name: str) -> None:
    fault, seconds, protocol = SAMPLES[name]
    write_log(folder / name, simulate(fault, seconds, edition=EDITIONS[protocol]), START)


if __name__ == "__main__":
    for name, text in texts().items():
        (ROOT / name).write_bytes(text.encode())
    for name in SAMPLES:
        write_sample(ROOT / "samples", name)
