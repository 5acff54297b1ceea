"""A file's format and encoding, told from its bytes and never from its name."""

import codecs
import re
from pathlib import Path

from fdsolver.errors import InputError
from fdsolver.files.cells.archive import GZIP, ZIP, unpack
from fdsolver.files.cells.delimited import delimited_records
from fdsolver.files.cells.markup import html_records
from fdsolver.files.cells.records import MAX_BYTES, Records, check_size
from fdsolver.files.cells.workbook import workbook_records
from fdsolver.files.text import decode, read_bytes, unicode_encoding

_DECLARED = re.compile(rb"<meta[^<>]{0,200}charset=[\"']?([\w-]+)", re.I)


def read_records(
    path: Path, sheet: str | None, encoding: str | None, separator: str | None
) -> Records:
    """The rows of a file of any kind. The arguments after `path` are the user's keys."""
    raw, sheet = unpack(read_bytes(path, MAX_BYTES), path, sheet)
    if raw.startswith(ZIP):
        return workbook_records(raw, path, sheet)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel workbook. Save it as xlsx or CSV.")
    if raw.startswith(GZIP):
        raise InputError(f"{path} is compressed twice. Unpack it first.")
    if sheet is not None:
        raise InputError(f"{path} is not an xlsx workbook. Leave out sheet ({sheet}).")
    assumed = False
    if encoding is None:
        encoding, assumed = _encoding(raw)
    elif not _is_encoding(encoding):
        raise InputError(f"encoding ({encoding}) is not known. Try utf-8, cp1252 or cp1250.")
    try:
        text = decode(raw, path, encoding, ", or set encoding, as in cp1250")
    except UnicodeError:
        raise InputError(f"{path} is not in the encoding {encoding}. Set another.") from None
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS
    check_size(path, text.count("\n"))
    if text.lstrip().startswith("<") and re.search(r"<(table|html|\?xml)\b", text, re.I):
        records = html_records(text, path)
    elif re.match(r'\s*(\{\s*"|\[\s*[\[{])', text):
        records = Records([text], [1], is_json=True)
    else:
        records = delimited_records(text, path, separator)
    if assumed:
        records.encoding_assumed = True
        records.notes.append(f"Not UTF-8, so read as {encoding}. If names look odd, set encoding.")
    return records


def _encoding(raw: bytes) -> tuple[str, bool]:
    """The encoding, and whether it is only assumed."""
    encoding = unicode_encoding(raw)
    if encoding != "utf-8" or raw.startswith(codecs.BOM_UTF8) or _decodes(raw, encoding):
        return encoding, False
    declared = _DECLARED.search(raw[:4096])
    if declared and _is_encoding(declared[1].decode()):
        return declared[1].decode(), False
    return "cp1252" if _decodes(raw, "cp1252") else "latin-1", True


def _decodes(raw: bytes, encoding: str) -> bool:
    """Whether bytes are valid in an encoding."""
    try:
        raw.decode(encoding)
    except UnicodeError:
        return False
    return True


def _is_encoding(name: str) -> bool:
    """Whether Python knows a name as an encoding of text files."""
    try:
        b"text".decode(name, errors="replace")
    except (LookupError, ValueError):
        return False
    return codecs.lookup(name).name not in ("punycode", "unicode-escape", "raw-unicode-escape")
