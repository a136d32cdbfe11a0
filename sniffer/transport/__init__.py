"""Passive reassembly of SAE J1939-21 transfers, with the fate of each."""
