"""Print the dependencies, and those of the extras named, each pinned to its lower bound."""

import sys
import tomllib
from pathlib import Path


def pinned(requirement: str) -> str:
    """Return `name>=1.2` as `name==1.2`, with its marker if it has one."""
    wanted, semicolon, marker = requirement.partition(";")
    if ">=" not in wanted:
        sys.exit(f"{requirement} has no lower bound. Give it one in pyproject.toml.")
    return wanted.replace(">=", "==") + semicolon + marker


project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
extras = [each for extra in sys.argv[1:] for each in project["optional-dependencies"][extra]]
print(*map(pinned, project["dependencies"] + extras), sep="\n")
