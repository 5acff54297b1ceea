"""Notice when another module named `grids` would be imported in place of fdsolver's own."""

import os
import sys


def shadowing() -> str | None:
    """Return what hides the package `grids` and the way out, or None. It runs none of its code."""
    from importlib.util import find_spec

    try:
        spec = find_spec("grids")
    except ValueError:  # a module that was put in place by hand
        return None
    if spec is None:
        return None
    folders = list(spec.submodule_search_locations or ())
    beside = os.path.join(os.path.dirname(os.path.dirname(__file__)), "grids")
    if any(each == beside or os.path.isfile(f"{each}/kernel_cache.py") for each in folders):
        return None
    path = folders[0] if folders else str(spec.origin)
    if os.path.basename(os.path.dirname(path)) in ("site-packages", "dist-packages"):
        cure = "Uninstall that package, or give fdsolver a virtual environment of its own."
    else:
        cure = f"Rename it, as in my_{os.path.basename(path)}, or move it, and start again."
    return f'{path} hides the package "grids", which is part of fdsolver. {cure}'


def refuse_shadowing() -> None:
    """Raise `ImportError` if `grids` is hidden, except in the command, which reports it."""
    as_module = sys.orig_argv[-len(sys.argv)] if sys.argv[:1] == ["-m"] else ""
    program = as_module.removeprefix("-m") or os.path.basename("".join(sys.argv[:1]))
    if program not in ("fdsolver", "fdsolver.exe") and (message := shadowing()):
        raise ImportError(message, name="grids")
