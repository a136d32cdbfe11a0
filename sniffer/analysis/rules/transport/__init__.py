"""The rules `transport.*`: multi-packet transfers, with a module for each transport."""
