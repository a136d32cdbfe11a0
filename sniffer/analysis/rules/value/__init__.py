"""The rules `value.*`: signals keep to their codings, to the stated limits and to each other."""
