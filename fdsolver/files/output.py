"""Files written whole or not at all."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from fdsolver.errors import InputError


def check_destination(path: Path) -> None:
    """Refuse a path that cannot take a file, before any work is spent on its content."""
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Give a file name.")
    if not os.path.isdir(path.parent):
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    if os.path.exists(path) and not (os.path.isfile(path) and os.access(path, os.W_OK)):
        raise InputError(f"Cannot write {path}: it is not a writable file. Choose another name.")


def write_whole(path: Path, content: bytes) -> None:
    """Write beside `path` and rename, so that a failure leaves any earlier file as it was."""
    check_destination(path)
    target = Path(os.path.realpath(path))  # write through a link, do not replace it
    draft = target.with_name(f".fdsolver-{os.urandom(6).hex()}.tmp")
    try:
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
