"""Findings to a verdict: the cause, its evidence, the fault class and the conformance cases."""
