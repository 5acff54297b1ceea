"""The cases that ship with the package: every TOML file in this folder."""

import tomllib
from pathlib import Path

from fdsolver.models.checks import choice


def bundled_cases() -> dict[str, Path]:
    """Each bundled case's file, by name."""
    paths = sorted(Path(__file__).parent.glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: path for path in paths}


def bundled_text(name: str) -> str:
    """A bundled case as it is written, comments included."""
    cases = bundled_cases()
    choice("The case's name", name, cases)
    return cases[name].read_text(encoding="utf-8")


def bundled_titles() -> dict[str, str]:
    """Each bundled case's title, by name."""
    return {name: tomllib.loads(bundled_text(name))["title"] for name in bundled_cases()}
