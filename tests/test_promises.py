"""What version 0.1 offered must go on working. Lines are added to the list, and never removed."""

import inspect
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace

import pytest
from typer.main import get_command

import fdsolver as fd
import grids
from fdsolver.cli.app import app

LINES = Path(__file__).with_name("released.txt").read_text("utf-8").splitlines()


def offered(name):
    """A command's flags, or a function's or class's arguments, with `*` before keywords."""
    if name.startswith("fdsolver:"):
        options = get_command(app).commands[name.partition(":")[2]].params
        return ["*" + flag for option in options for flag in option.opts if flag[0] == "-"]
    found = attrgetter(name)(SimpleNamespace(fd=fd, grids=grids))
    try:
        parameters = inspect.signature(found).parameters.values()
    except (TypeError, ValueError):  # a module, a table or a property
        return []
    named = [p for p in parameters if p.kind is not p.VAR_KEYWORD and p.name[0] != "_"]
    return ["*" * (p.kind is p.KEYWORD_ONLY) + p.name for p in named]


@pytest.mark.parametrize("line", LINES, ids=lambda line: line.split()[0])
def test_a_released_name_keeps_its_arguments(line):
    name, *arguments = line.split()
    now, positional = offered(name), [each for each in arguments if each[0] != "*"]
    assert now[: len(positional)] == positional
    assert {each.lstrip("*") for each in arguments} <= {each.lstrip("*") for each in now}
