"""The rules `fault.*`: what a side itself reports, in stop messages, alarms and trouble codes."""
