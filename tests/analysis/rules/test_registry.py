"""Every rule is registered once, where its id says, and runs."""

import sys

import pytest

from sniffer.analysis.findings import Finding, Rule
from sniffer.analysis.rules import RULES, registry
from sniffer.analysis.rules.value.totals import VALUE_ENERGY, VALUE_SOC
from tests.charges import Charge


def test_a_rule_is_declared_in_the_folder_of_its_group_and_registered():
    declared = {}
    for name, module in sys.modules.items():
        if name.startswith("sniffer.analysis.rules."):
            for rule in (value for value in vars(module).values() if isinstance(value, Rule)):
                declared.setdefault(rule, set()).add(name.split(".")[3])
    assert len(declared) > 50
    assert [rule.id for rule, groups in declared.items() if rule.group not in groups] == []
    assert [rule.id for rule in declared if RULES.get(rule.id) is not rule] == []


def test_a_check_cannot_find_a_rule_that_it_did_not_register(monkeypatch):
    (check,) = [check for check in registry.CHECKS if VALUE_SOC in check.rules]
    stray = check._replace(function=lambda _: [Finding(VALUE_SOC)], rules=(VALUE_ENERGY,))
    monkeypatch.setattr("sniffer.analysis.rules.CHECKS", [stray])
    with pytest.raises(AssertionError, match=r"name value\.soc in its @check"):
        Charge().check()
