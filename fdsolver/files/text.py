"""A user's text file, however their editor saved it."""

import codecs
import os
import re
from pathlib import Path

from fdsolver.errors import InputError

# UTF-32's marks come first because one of them begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08]")


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with every line ending in a line feed."""
    return decode(read_bytes(path, limit), path)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    if os.path.isdir(path):  # unlike `Path.is_dir`, it never raises
        raise InputError(f"{path} is a folder. Name a file in it.")
    try:
        with path.open("rb") as file:
            size = path.stat().st_size  # 0 for a pipe; `read` sets aside all that it is asked for
            raw = file.read((size or limit) + 1) if size <= limit else None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"Cannot read {path}: {error}.") from None
    if raw is None or len(raw) > limit:
        raise InputError(f"{path} is over the limit of {limit / 1e6:g} MB. Is it the right file?")
    return raw


def decode(raw: bytes, path: Path, encoding: str | None = None, advice: str = "") -> str:
    """Bytes as text, with every line ending in a line feed. `advice` is a further way out."""
    encoding = encoding or unicode_encoding(raw)
    text = raw.decode(encoding, errors="replace")
    if _CONTROL.search(text):
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    try:
        raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise InputError(
            f"{path}, line {line}: byte 0x{raw[error.start]:02X} is not {encoding.upper()} text. "
            f"Save the file as UTF-8{advice}."
        ) from None
    text = text.lstrip("\ufeff")
    return re.sub(r"\r{1,3}\n|\r", "\n", text) if "\r" in text else text


def unicode_encoding(raw: bytes) -> str:
    """Which of Unicode's encodings the bytes are in, if they are in any."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Unmarked UTF-16: the high byte of a Latin letter is zero.
    even, odd = raw[0::2].count(0), raw[1::2].count(0)
    if max(even, odd) > len(raw) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
