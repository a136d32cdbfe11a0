"""Collects the licences of all that the portable app holds."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

# A wheel's bill of materials names what is compiled into it.
LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice|sboms", re.IGNORECASE)
PREAMBLE = """The app holds what is listed here. Each folder has the licence texts that came with it.
The source of a Python package is at https://pypi.org/project/NAME/VERSION/.
To replace a part that is under the LGPL, build the app again: see docs/portable.md.
libusb (LGPL 2.1 or later, https://libusb.info) is the library of that name in _internal.
The DLLs of Microsoft's C and C++ runtime are passed on under Microsoft's terms for redistribution.
"""


def _python_packages(held):
    """Yields the name, the terms and the licence files of each wheel that gave a file to the app."""
    names = {os.path.normcase(path) for path in held}
    for package in metadata.distributions():
        about, files = package.metadata, [file.locate() for file in package.files or ()]
        # PyInstaller gives the program that starts the app.
        if package.name.lower() == "pyinstaller" or any(os.path.normcase(file) in names for file in files):
            classes = [
                line.split(" :: ")[-1] for line in about.get_all("Classifier", ()) if "License ::" in line
            ]
            terms = (
                about.get("License-Expression") or ", ".join(classes) or about.get("License", "see its texts")
            )
            texts = [
                Path(file.locate())
                for file in package.files
                if LICENCE_FILE.search(str(file))
                and file.suffix not in (".py", ".pyc")
                and "tests" not in file.parts
            ]
            # Some wheels have their terms, or only their author, in the metadata.
            texts = texts or [Path(file) for file in files if file.name == "METADATA"]
            yield f"{package.name}-{package.version}", terms.partition("\n")[0], texts


def _conda_packages(held):
    """The same for the libraries of a Python that conda installed."""
    for path in Path(sys.base_prefix).glob("conda-meta/*.json"):
        about = json.loads(path.read_text("utf-8"))
        if set(held) & {Path(sys.base_prefix, name) for name in about["files"]}:
            texts = Path(about["extracted_package_dir"], "info/licenses").rglob("*")
            yield f"{about['name']}-{about['version']}", about["license"], list(filter(Path.is_file, texts))


def _debian_packages(held):
    """The same for the system's libraries."""
    if shutil.which("dpkg"):
        # dpkg may know /usr/lib as /lib.
        names = ["*" + str(path.resolve()).removeprefix("/usr") for path in held if ".so." in path.name]
        found = subprocess.run(["dpkg", "-S", *names], capture_output=True, text=True).stdout
        for name in sorted({line.split(":")[0] for line in found.splitlines()}):
            yield name, "see its texts", [Path("/usr/share/doc", name, "copyright")]


def write(folder, held):
    """Fills a folder with the licences of the packages that the files in `held` came from."""
    own = [*Path(sys.base_prefix).glob("LICENSE*"), *Path(sysconfig.get_path("stdlib")).glob("LICENSE*")]
    python = f"Python-{sysconfig.get_python_version()}", "PSF-2.0", own
    lines = []
    for name, terms, texts in (
        python,
        *_python_packages(held),
        *_conda_packages(held),
        *_debian_packages(held),
    ):
        # "blessing" is SQLite's word for the public domain.
        if not texts and terms != "blessing":
            sys.exit(f"no licence text was found for {name}")
        (folder / name).mkdir(parents=True, exist_ok=True)
        for number, text in enumerate(texts, 1):
            shutil.copyfile(text, folder / name / f"{number}-{text.name}")
        lines.append(f"{name}: {terms}\n")
    (folder / "README.txt").write_text(f"{PREAMBLE}\n{''.join(sorted(lines, key=str.lower))}", "utf-8")
