"""A few seeds of the fault matrix. `python -m bench.verdicts` runs many."""

import pytest

from tests.matrix import DAMAGES, SCENARIOS, built, grade

pytestmark = pytest.mark.slow

SLOW = "13 pause of 10 min"


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_whole_log_gets_its_outcome_and_blame(name):
    for seed in range(1 if name == SLOW else 2):
        capture = built(name, seed).check()
        assert grade(name, capture) == "right", capture["sessions"]


@pytest.mark.parametrize("damage", list(DAMAGES)[1:])
def test_a_damaged_log_may_say_less_but_nothing_false(damage):
    names = [name for name in SCENARIOS if name != SLOW]
    grades = {name: grade(name, built(name, seed, damage).check()) for seed, name in enumerate(names)}
    assert [name for name, found in grades.items() if found == "wrong"] == []
    assert list(grades.values()).count("right") > len(names) / 6


@pytest.mark.parametrize(
    ("name", "damage", "seed"),
    [
        ("BROAA never comes", "a hole of 2 to 8 s", 12),
        ("CCS never comes", "stamps of 1 s", 24),
        ("15 CSD never ends the charge", "a hole of 2 to 8 s", 22),
        ("3 RTS without CTS", "a hole of 2 to 8 s", 38),
        ("3 RTS without CTS", "a hole of 2 to 8 s", 42),
        ("BROAA ceases", "a hole of 2 to 8 s", 10),
        ("BCS ceases", "3 % dropped", 15),
        ("8 vehicle falls silent", "a hole of 2 to 8 s", 1),
        ("8 CCS flows, yet BEM", "3 % dropped", 1),
        ("8 CCS flows, yet BEM", "3 % dropped", 14),
        ("8 CCS flows, yet BEM", "stamps of 1 s", 0),
        ("8 both sides quiet", "stamps of 1 s", 0),
        ("8 both sides quiet", "stamps of 1 s", 42),
        ("9 demand of 450 V", "a hole of 2 to 8 s", 1),
        ("9 demand of 450 V", "start cut", 0),
    ],
)
def test_damage_that_makes_the_innocent_side_look_guilty(name, damage, seed):
    assert grade(name, built(name, seed, damage).check()) != "wrong"


@pytest.mark.parametrize(
    ("outcome", "blame", "expected"),
    [
        ("failed", "charger", "right"),
        ("failed", None, "open"),
        ("failed", "bms", "wrong"),
        ("completed", None, "wrong"),
    ],
)
def test_the_grades(outcome, blame, expected):
    capture = {"findings": [], "sessions": [{"outcome": outcome, "blame": blame, "findings": []}]}
    assert grade("CCS ceases", capture) == expected
