"""The rules `sequence.*`: messages come in the order that the protocol's steps give."""
