"""A digest of everything that Numba compiles into a kernel.

Numba copies into a kernel's machine code the kernels that it calls, the global constants that it
reads and the field order of its named tuples, from whichever file they come. The digest follows
the same references through the loaded bytecode, so it reads no file and ignores unrelated code.
"""

import hashlib
import sys
from collections.abc import Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_LIBRARIES = sys.stdlib_module_names | {"numba", "numpy"}  # their versions stand for their code
_VERSIONS = (sys.version, numba.__version__, np.__version__)
_CONSTANTS = (int, float, complex, str, bytes, slice, np.generic, np.dtype, np.ufunc)


def fingerprint(value: object) -> str:
    """Return a digest of a kernel or a signature, the same in every process for the same code."""
    return hashlib.sha256(repr((_VERSIONS, _describe(value, {}))).encode()).hexdigest()


def _describe(value: Any, seen: dict[object, int]) -> object:
    """Return plain data whose `repr` tells `value` from any that would compile differently.

    `seen` numbers the functions met so far, so that each is described once and recursion ends.
    """
    if isinstance(value, _CONSTANTS):
        return repr(value)
    if isinstance(value, np.ndarray):
        return repr(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_describe(each, seen) for each in value]
    if isinstance(value, (set, frozenset)):
        return sorted(map(repr, value))
    if isinstance(value, Enum):
        return _describe((value.name, value.value), seen)
    if isinstance(value, type):
        return _describe_class(value, seen)
    if isinstance(value, CodeType):
        parts = value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable
        return value.co_code, _describe(parts, seen)
    if isinstance(value, numba.types.Dispatcher):  # a kernel passed as an argument
        return _describe(value.dispatcher, seen)
    if isinstance(value, numba.types.Type):
        return type(value).__name__, _describe(value.key, seen)
    if isinstance(value, ModuleType):
        return value.__name__
    if callable(value):
        return _describe_callable(value, seen)
    return type(value).__name__  # Numba cannot read a global of any other type


def _describe_class(cls: type, seen: dict[object, int]) -> object:
    """Describe a class by its name, and a named tuple or an enumeration by its members too."""
    members = tuple(cls) if issubclass(cls, Enum) else getattr(cls, "_fields", ())
    defaults = tuple(getattr(cls, "_field_defaults", {}).items())
    return cls.__module__, cls.__qualname__, _describe((members, defaults), seen)


def _describe_callable(value: Any, seen: dict[object, int]) -> object:
    """Describe a kernel or function by its options, its code and all that its code refers to."""
    function = getattr(value, "__wrapped__", value)
    name = getattr(function, "__module__", None) or "", getattr(function, "__name__", "")
    if not isinstance(function, FunctionType) or _is_library(name[0]):
        return name
    if value in seen:
        return seen[value]
    seen[value] = len(seen)
    options = tuple(sorted(getattr(value, "targetoptions", {}).items()))
    cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
    names = sorted(set(_names(function.__code__)))
    read = tuple(_look_up(names, function.__globals__, set()))
    return name, _describe((options, function.__code__, function.__defaults__, cells, read), seen)


def _names(code: CodeType) -> Iterator[str]:
    """Yield the global and attribute names in `code` and in the functions nested in it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _look_up(
    names: list[str], namespace: dict[str, Any], entered: set[ModuleType]
) -> Iterator[tuple[str, object]]:
    """Yield what `names` mean in `namespace` and in its modules, as for `module.kernel(x)`."""
    for name in filter(namespace.__contains__, names):
        value = namespace[name]
        yield name, value
        if isinstance(value, ModuleType) and not (value in entered or _is_library(value.__name__)):
            entered.add(value)
            yield from _look_up(names, vars(value), entered)


def _is_library(module: str) -> bool:
    """Return whether `module` belongs to Python, NumPy or Numba."""
    return module.partition(".")[0] in _LIBRARIES
