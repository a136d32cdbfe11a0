"""Charges for someone else to read: a page to send, and two side by side."""
