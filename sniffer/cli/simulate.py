"""`sniffer simulate`."""

from itertools import chain
from pathlib import Path

from sniffer.cli import terminal
from sniffer.errors import WRITING, error_at, naming_os_errors
from sniffer.language import say
from sniffer.protocols import EDITIONS, GBT27930
from sniffer.simulation.log_writer import write_log
from sniffer.simulation.scenarios import START, simulate
from sniffer.wording.plain import plural


def write_simulation(
    path: Path, fault: str, duration: float, charges: int, protocol: str | None, seed: int, force: bool
) -> int:
    with naming_os_errors(path, WRITING):
        if path.exists() and not force:
            raise error_at(path, "exists already; --force replaces it", "已存在；加 --force 可覆盖")
    batches = simulate(fault, duration, charges, EDITIONS[protocol] if protocol else GBT27930.latest, seed)
    # A fault that this protocol lacks is refused before the file is made.
    batches = chain([next(batches)], batches)
    shares = (number / charges for number in range(charges))
    count = write_log(path, terminal.with_progress(batches, str(path), lambda: next(shares)), START)
    terminal.remark(
        say(f"wrote {plural(count, 'simulated frame')} to {path}", f"已将 {count:,} 个模拟帧写入 {path}")
    )
    return 0
