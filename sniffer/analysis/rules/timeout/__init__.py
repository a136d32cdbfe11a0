"""The rules `timeout.*`: a message that a side waited for did not come in time."""
