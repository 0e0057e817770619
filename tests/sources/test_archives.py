"""Packed files, what a folder skips, and files that would exhaust the memory."""

import bz2
import gzip
import lzma
import subprocess
import sys
import zipfile

import openpyxl
import pytest
from support.reading import last_values, read, read_raw

from covarmon.errors import InputError
from covarmon.sources.files import unpacking

TEXT = b"Date,Close\n2024-01-11,1.5\n2024-01-12,2.5\n"


def test_every_file_in_a_folder_is_read_or_named(tmp_path):
    for name, content in {
        "A.csv.gz": gzip.compress(TEXT),
        "B.csv.bz2": bz2.compress(TEXT),
        "C.csv.xz": lzma.compress(TEXT),
        "D.csv": TEXT,
        "D.csv.gz": gzip.compress(TEXT.replace(b"2.5", b"9")),
        "notes.pdf": b"%PDF",
    }.items():
        (tmp_path / name).write_bytes(content)
    (tmp_path / "old").mkdir()
    with zipfile.ZipFile(tmp_path / "more.zip", "w") as archive:
        for name in ("x/E.csv", "D.csv", "__MACOSX/._E.csv", "TRD[DES][csv].txt"):
            archive.writestr(name, TEXT if name == "x/E.csv" else b"?")
    assert last_values(read(tmp_path)) == dict.fromkeys("ABCDE", 2.5)
    [note] = read_raw(tmp_path).notes
    assert all(name in note for name in ("D.csv.gz", "notes.pdf", "old/", "more.zip/D.csv", "[DES]"))


def test_a_cut_archive_is_damaged(tmp_path):
    with pytest.raises(InputError, match="f.csv.gz is damaged"):
        read(tmp_path / "f.csv.gz", gzip.compress(TEXT)[:-12])


def workbook(path, stray=None, styled=None):
    book = openpyxl.Workbook()
    for row in (["Date", "A"], ["2024-01-11", 1.5]):
        book.active.append(row)
    if stray:
        book.active[stray] = "x"
    if styled:
        book.active[styled].number_format = "0.00"
    book.create_sheet("Other")["XFD1048576"] = "in a sheet that is not read"
    book.save(path)
    return path


def open_document(path):
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    rows = f'<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row><table:table-row><table:table-cell table:number-columns-repeated="1000"/>{cell}</table:table-row>'  # noqa: E501
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<table:table>{rows}</table:table>")
    return path


CAPPED = """
import resource, sys
from pathlib import Path
from covarmon.errors import InputError
from covarmon.sources.files import read_wide
in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 700 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        print(read_wide(Path(path), "prices").iloc[-1, 0])
    except InputError as refusal:
        print(refusal)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_vast_files_are_refused_under_a_cap_on_memory(tmp_path):
    (tmp_path / "bomb.csv.gz").write_bytes(gzip.compress(b"0" * 2**24) * 256)  # 4 GB
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("f.csv", bytes(unpacking.MAX_BYTES + 1))
    expected = {
        workbook(tmp_path / "a.xlsx", stray="XFD1048576"): "row 1,048,576 and column XFD",
        workbook(tmp_path / "b.xlsx", stray="AT1048576"): "row 1,048,576 and column AT",
        workbook(tmp_path / "c.xlsx", styled="XFD1048576"): "1.5",
        open_document(tmp_path / "d.ods"): "row 1,000,001",
        tmp_path / "bomb.csv.gz": "limit of 250 MB",
        tmp_path / "bomb.zip": "limit of 250 MB",
    }
    done = subprocess.run([sys.executable, "-c", CAPPED, *expected], capture_output=True, text=True, check=True)
    for line, words in zip(done.stdout.splitlines(), expected.values(), strict=True):
        assert words in line
