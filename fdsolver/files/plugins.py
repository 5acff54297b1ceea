"""A user's own method or scheme, named on the command line. No case file can name one."""

import runpy
import sys
from pathlib import Path
from typing import Any

from fdsolver import lcp, schemes
from fdsolver.errors import InputError
from fdsolver.models.checks import suggestion


def load_method(text: str) -> lcp.Method:
    """A built-in method by its name, or the one in a Python file, as in `mine.py:MyMethod`."""
    return lcp.resolve(_load(text))


def load_scheme(text: str) -> schemes.Scheme:
    """A built-in scheme by its name, or the one in a Python file, as in `mine.py:MyScheme`."""
    return schemes.resolve(_load(text))


def _load(text: str) -> Any:
    file, _, name = text.rpartition(":")
    if text.endswith(".py"):
        raise InputError(f"Name the class too, as in {text}:MyClass.")
    if not file.endswith(".py"):
        return text
    path = Path(file).expanduser().absolute()
    if not path.is_file():
        raise InputError(f"There is no file {file}.")
    sys.path.append(str(path.parent))  # it may import its neighbours
    try:
        defined = runpy.run_path(str(path), run_name=path.stem)
        found = defined.get(name)
        made = found() if isinstance(found, type) else found
    except Exception as error:
        raise InputError(f"Loading {text} raised {type(error).__name__}: {error}") from error
    if made is None:
        raise InputError(f"{file} defines no {name}.{suggestion(name, defined)}")
    return made
