"""Runs the simulated fault matrix over many seeds: `python -m bench.verdicts [SEEDS]`."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product

from tests.matrix import DAMAGES, SCENARIOS, built, grade

GRADES = ("right", "open", "wrong")


def grades_of(name, damage, seeds):
    return [grade(name, built(name, seed, damage).check()) for seed in range(seeds)]


def main(seeds):
    cells = list(product(SCENARIOS, DAMAGES))
    counts = Counter()
    with ProcessPoolExecutor() as pool:
        results = pool.map(grades_of, *zip(*cells, strict=True), [seeds] * len(cells))
        for (name, damage), grades in zip(cells, results, strict=True):
            counts.update((SCENARIOS[name].group == "good", damage, found) for found in grades)
            allowed = ("right",) if damage == "whole" else ("right", "open")
            if missed := [seed for seed, found in enumerate(grades) if found not in allowed]:
                print(f"{name}, {damage}: seeds {missed}", file=sys.stderr)
    groups = Counter(found.group for found in SCENARIOS.values())
    print(f"{seeds} seeds; scenarios: {dict(groups)}\n")
    print(
        "| The log | Faults: right | open | wrong | Good charges: right | open | wrong |\n|---"
        + "|--:" * 6
        + "|"
    )
    for damage in DAMAGES:
        row = (f"{counts[is_good, damage, found]:,}" for is_good in (False, True) for found in GRADES)
        print(f"| {damage} | {' | '.join(row)} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 50)
