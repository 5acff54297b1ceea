"""Files written whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fdsolver.errors import InputError

_drafts: set[Path] = set()


def check_destination(path: Path) -> None:
    """Refuse a path that cannot take a file, before any work is spent on its content."""
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Give a file name.")
    if not os.path.isdir(path.parent):
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    if os.path.exists(path) and not (os.path.isfile(path) and os.access(path, os.W_OK)):
        raise InputError(f"Cannot write {path}: it is not a writable file. Choose another name.")


def write_whole(path: Path, content: bytes) -> None:
    """Write `content` through `whole_file`."""
    with whole_file(path) as file:
        file.write(content)


@contextmanager
def whole_file(path: Path, *, sole_writer: bool = False) -> Iterator[BinaryIO]:
    """Write beside `path` and rename, so that a failure leaves any earlier file as it was.

    A `sole_writer`'s draft has a fixed name, so the next run clears one that a killed process left.
    """
    check_destination(path)
    target = Path(os.path.realpath(path))  # write through a link, do not replace it
    mark = target.name if sole_writer else os.urandom(6).hex()
    draft = target.with_name(f".{mark}.fdsolver-tmp")
    _drafts.add(draft)
    try:
        draft.unlink(missing_ok=True)
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
        _drafts.discard(draft)


def discard_drafts() -> None:
    """Remove the files still being written, for a process that must end without unwinding."""
    for draft in list(_drafts):
        with suppress(OSError):
            draft.unlink()
