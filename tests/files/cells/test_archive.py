"""A packed table is read as the table itself."""

import gzip
import io
import zipfile

import pandas as pd
import pytest

import fdsolver as fd
from fdsolver.files.cells import archive

TABLE = b"day,kW\n2024-01-01,5\n2024-01-02,7\n"


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as target:
        for name, raw in members.items():
            target.writestr(name, raw)
    return content.getvalue()


def as_workbook():
    content = io.BytesIO()
    pd.read_csv(io.BytesIO(TABLE)).to_excel(content, index=False)
    return content.getvalue()


def read(tmp_path, raw, **keys):
    (tmp_path / "packed").write_bytes(raw)
    return list(fd.read_series(tmp_path / "packed", **keys).values)


PACKED = {
    "gzip": lambda: gzip.compress(TABLE),
    "zip": lambda: zipped({"a.csv": TABLE}),
    "with extras": lambda: zipped({"d/": "", "d/a.csv": TABLE, "__MACOSX/._a": "x", "README": "x"}),
    "a workbook": lambda: zipped({"a.xlsx": as_workbook()}),
}


@pytest.mark.parametrize("kind", PACKED)
def test_one_packed_table_is_read(tmp_path, kind):
    assert read(tmp_path, PACKED[kind]()) == [5, 7]


def test_sheet_chooses_among_the_tables_of_an_archive(tmp_path):
    raw = zipped({"north.csv": TABLE, "south.csv": TABLE.replace(b"5", b"6")})
    with pytest.raises(fd.InputError, match=r'"north.csv", "south.csv". Choose one with sheet'):
        read(tmp_path, raw)
    assert read(tmp_path, raw, sheet="south") == [6, 7]


@pytest.mark.parametrize("kind", ["gzip", "zip"])
def test_a_cut_or_huge_archive_is_refused(tmp_path, monkeypatch, kind):
    with pytest.raises(fd.InputError, match="damaged"):
        read(tmp_path, PACKED[kind]()[:-12])
    monkeypatch.setattr(archive, "MAX_BYTES", 10)
    with pytest.raises(fd.InputError, match="unpacks to over"):
        read(tmp_path, PACKED[kind]())
