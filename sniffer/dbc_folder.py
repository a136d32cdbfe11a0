"""The generated DBC files. They name the protocols without the tables, which are slow to import."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# The wheel carries the checkout's folder inside the package.
DBC_FOLDER = _PACKAGE / "dbc" if (_PACKAGE / "dbc").is_dir() else _PACKAGE.parent / "dbc"
PROTOCOLS = sorted(path.stem for path in DBC_FOLDER.glob("*.dbc"))
