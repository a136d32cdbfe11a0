"""Builds the portable app for this system: a folder that needs no Python, and its zip.

pip install ".[portable]"
python -m tools.portable [DIR]
"""

import os
import platform
import re
import shutil
import sys
import tempfile
import zipfile
from ast import literal_eval
from importlib.util import find_spec
from pathlib import Path

import libusb_package
import PyInstaller.__main__
from PyInstaller.depend.bindepend import get_imports

from sniffer.version import __version__
from tools import licences

ROOT = Path(__file__).parent.parent
MOST_BYTES = 100_000_000
# Their modules are imported by name, which PyInstaller cannot follow.
IMPORTED_BY_NAME = (
    *("can", "textual", "rich", "serial", "usb"),
    *("canalystii", "candle", "cantact", "gs_usb", "ics", "nixnet", "zlgcan"),
)
# python-can finds these drivers by their entry points.
PLUG_INS = ("python-can-candle", "zlgcan")
# What the command line never uses. readline is under the GPL, too.
LEFT_OUT = (
    *("pandas", "dask", "distributed", "asammdf", "sniffer.api", "tkinter", "readline", "setuptools"),
    *("pytest", "hypothesis", "mypy", "psutil", "yaml", "lxml", "scipy", "tornado", "fsspec", "cloudpickle"),
    *(f"pyarrow.{name}" for name in ("flight", "_flight", "_s3fs", "_gcsfs", "_azurefs", "tests")),
    *("pyarrow._pyarrow_cpp_tests", "PIL._avif", "PIL._webp", "PIL._imagingtk"),
)
# Arrow's headers, and its libraries for networks and clouds.
UNUSED_FILES = (
    *(f"pyarrow/{name}" for name in ("include", "includes", "src", "tests", "*.lib")),
    *(f"**/*arrow*_{name}.*" for name in ("flight", "s3", "gcs", "azure")),
)
# The part of Microsoft's runtime that a new Windows lacks.
RUNTIME_DLL = re.compile(r"(vcruntime|msvcp|concrt|vcomp)\d", re.IGNORECASE)
# Vendors' libraries, which the user adds, may need these too.
VENDORS_RUNTIME = ("msvcp140.dll", "vcruntime140.dll", "vcruntime140_1.dll")


def own_modules():
    return [
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for path in (ROOT / "sniffer").rglob("*.py")
        if path.parent.name != "api"
    ]


def freeze(scratch, folder):
    data = [(ROOT / "dbc", "sniffer/dbc")] + [
        (path, path.parent.relative_to(ROOT))
        for path in (ROOT / "sniffer").rglob("*")
        if path.suffix in (".css", ".html", ".tcss")
    ]
    if missing := [name for name in IMPORTED_BY_NAME if not find_spec(name)]:
        sys.exit(f'{", ".join(missing)} missing: pip install ".[portable]"')
    PyInstaller.__main__.run(
        [
            *(
                str(ROOT / "sniffer/__main__.py"),
                "--name=sniffer",
                "--noconfirm",
                "--noupx",
                "--log-level=WARN",
            ),
            *(f"--paths={ROOT}", f"--distpath={folder}", f"--workpath={scratch}", f"--specpath={scratch}"),
            # Whatever Windows' code page is.
            "--python-option=X utf8",
            *(f"--add-data={source}:{place}" for source, place in data),
            f"--add-binary={libusb_package.get_library_path()}:.",
            *(
                f"--hidden-import={name}"
                for name in (*own_modules(), *IMPORTED_BY_NAME, "matplotlib.backends.backend_svg")
            ),
            *(f"--collect-submodules={name}" for name in IMPORTED_BY_NAME),
            *(f"--collect-data={name}" for name in ("tzdata", "textual_plot")),
            *(f"--copy-metadata={name}" for name in PLUG_INS),
            *(f"--exclude-module={name}" for name in LEFT_OUT),
        ]
    )


def held_files(scratch):
    """Returns where each module and library of the app came from, by PyInstaller's own lists."""
    _, modules = literal_eval((scratch / "sniffer/PYZ-00.toc").read_text("utf-8"))
    (others,) = literal_eval((scratch / "sniffer/COLLECT-00.toc").read_text("utf-8"))
    return [
        Path(source) for _, source, kind in (*modules, *others) if kind in ("PYMODULE", "BINARY", "EXTENSION")
    ]


def prune(inside):
    for pattern in UNUSED_FILES:
        for path in list(inside.glob(pattern)):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def add_runtime(inside):
    """Adds each DLL of Microsoft's runtime that a file of the app needs, or fails."""
    needed = set(VENDORS_RUNTIME)
    binaries = [path for path in inside.rglob("*") if path.suffix.lower() in (".dll", ".pyd")]
    needed |= {
        name.lower() for path in binaries for name, _ in get_imports(str(path)) if RUNTIME_DLL.match(name)
    }
    # A wheel's own copy has a changed name, and is found beside it.
    needed -= {path.name.lower() for path in binaries if "-" in path.name or path.parent == inside}
    for name in sorted(needed):
        places = (Path(sys.base_prefix, name), Path(os.environ["SYSTEMROOT"], "System32", name))
        if not (source := next(filter(Path.exists, places), None)):
            sys.exit(f"{name} is missing: install the Visual C++ Redistributable")
        shutil.copy(source, inside / name)


def pack(app, archive):
    """Keeps a link as a link, where `shutil.make_archive` would store each library twice."""
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=9) as packed:
        for path in sorted(app.rglob("*")):
            name = path.relative_to(app.parent).as_posix()
            if path.is_symlink():
                link = zipfile.ZipInfo(name)
                link.external_attr = path.lstat().st_mode << 16
                packed.writestr(link, str(path.readlink()))
            else:
                packed.write(path, name)


def main():
    folder = Path(sys.argv[1] if sys.argv[1:] else ROOT / "dist").resolve()
    app = folder / "sniffer"
    with tempfile.TemporaryDirectory() as scratch:
        freeze(Path(scratch), folder)
        held = held_files(Path(scratch))
    prune(app / "_internal")
    if sys.platform == "win32":
        add_runtime(app / "_internal")
    licences.write(app / "licences", held)
    for name in ("README.md", "README.zh-CN.md", "LICENSE"):
        shutil.copy(ROOT / name, app)
    for name in ("docs", "samples"):
        shutil.copytree(ROOT / name, app / name)
    name = f"sniffer-{__version__}-{platform.system()}-{platform.machine()}".lower()
    pack(app, archive := folder / f"{name}.zip")
    print(f"{archive}: {archive.stat().st_size / 1e6:.0f} MB")
    if sys.platform == "win32" and archive.stat().st_size > MOST_BYTES:
        sys.exit(f"the zip is larger than {MOST_BYTES // 10**6} MB")


if __name__ == "__main__":
    main()
