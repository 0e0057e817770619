"""Write constraints.txt and docs/licences.md from the packages that are installed. `make pins` upgrades them first."""

import re
import tomllib
from importlib.metadata import Distribution, distribution
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).resolve().parents[1]
GRAPHICS_CARDS = re.compile(r"nvidia-|cuda-|triton$")
"""Only PyTorch's CUDA build has these, and it sets their versions itself."""
COPYLEFT = re.compile(r"GPL|General Public|MPL|Mozilla")
OPENING_WORDS = {"Apache-2.0": "Apache License Version 2.0", "MIT": "Permission is hereby granted, free of charge"}

CONSTRAINTS_HEAD = """\
# Every package that CI installs, at the version that it tests. pyproject.toml keeps the ranges open.
# Written by `make pins`. On Linux, PyTorch brings gigabytes of CUDA; docs/install.md says how to avoid that.
"""
LICENCES_HEAD = """\
# Licences of the dependencies

These are the packages that covarmon installs on Linux, with the licence that each one declares in its metadata. A wheel
may bundle libraries under further licences, which its own licence files list. `make pins` writes this page.

**igraph is under the GNU General Public License.** covarmon imports it to find communities of firms. The GPL sets
conditions on passing software on, so ask your lawyers before you distribute covarmon together with it. The other
copyleft licences are in bold below. PyTorch's CUDA build adds NVIDIA's libraries, which are proprietary; its CPU build
does not.

covarmon itself carries no licence. That choice is its owner's.

| Package | Version | Licence |
|---|---|---|
"""


def needed_by(requirements: list[str]) -> dict[str, Distribution]:
    """The installed packages that meet these requirements, and all that those need in turn, by name."""
    seen: set[tuple[str, str]] = set()
    waiting = [(Requirement(text), "") for text in requirements]
    while waiting:
        requirement, asked_by_extra = waiting.pop()
        name = canonicalize_name(requirement.name)
        applies = requirement.marker is None or requirement.marker.evaluate({"extra": asked_by_extra})
        if not applies or GRAPHICS_CARDS.match(name):
            continue
        for extra in {"", *requirement.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                waiting += [(Requirement(text), extra) for text in distribution(name).requires or ()]
    return {name: distribution(name) for name in sorted({name for name, _ in seen})}


def version_of(package: Distribution) -> str:
    """Without a build's mark, such as +cpu, so that the pin fits every build."""
    return Version(package.version).public


def pin_of(name: str, package: Distribution) -> str:
    """A package that refuses the first releases of Python 3.11, as Debian 12 has one, is left free on those."""
    least = re.search(r">= ?(3\.11\.[1-9]\d*)", package.metadata.get("Requires-Python") or "")
    return f"{name}=={version_of(package)}" + (f'; python_full_version >= "{least[1]}"' if least else "")


def _in_licence_file(package: Distribution) -> str:
    text = " ".join(file.read_text() for file in package.files or () if file.name.startswith("LICENSE"))
    found = [name for name, words in OPENING_WORDS.items() if words in " ".join(text.split())]
    return f"{'; '.join(found)}, by its licence file" if found else "Not declared"


def licence_of(package: Distribution) -> str:
    metadata = package.metadata
    if expression := metadata.get("License-Expression"):
        return expression
    classifiers = [entry.split(" :: ")[-1] for entry in metadata.get_all("Classifier", []) if "License ::" in entry]
    stated = (metadata.get("License") or "").strip()
    is_a_name = 0 < len(stated) < 60 and "\n" not in stated  # It can also be the licence's whole text.
    if is_a_name and len(classifiers) < 2:
        return stated
    return "; ".join(classifiers) or _in_licence_file(package)


def _project() -> dict:
    return tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def constraints() -> str:
    packages = needed_by(_project()["dependencies"] + _project()["optional-dependencies"]["dev"])
    return CONSTRAINTS_HEAD + "".join(f"{pin_of(name, package)}\n" for name, package in packages.items())


def licences() -> str:
    rows = []
    for name, package in needed_by(_project()["dependencies"]).items():
        licence = licence_of(package)
        rows.append(
            f"| {name} | {version_of(package)} | {f'**{licence}**' if COPYLEFT.search(licence) else licence} |\n"
        )
    return LICENCES_HEAD + "".join(rows)


if __name__ == "__main__":
    (ROOT / "constraints.txt").write_text(constraints())
    (ROOT / "docs/licences.md").write_text(licences())
