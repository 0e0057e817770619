"""Find the tables in a folder or an archive, and hold them to the limits as they unpack."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from covarmon.errors import InputError
from covarmon.wording import count, listing

MAX_BYTES = 250 * 2**20
MAX_UNPACKED_BYTES = 4 * MAX_BYTES
MAX_CELLS = 50_000_000
MAX_FILES = 20_000
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".feather", ".arrow", ".dta")
PACKED = (".gz", ".bz2", ".xz", ".zip")
_STREAMS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_NO_TABLE = re.compile(r"^(\.|~\$|readme|license)|\[des\]", re.IGNORECASE)  # [DES] marks CSMAR's descriptions.


@dataclass(frozen=True)
class File:
    label: str  # where it is, for messages
    name: str
    content: bytes

    @property
    def stem(self) -> str:
        return PurePosixPath(_unpacked_name(self.name)).stem

    def damaged(self, error: Exception) -> InputError:
        return InputError(f"{self.label} is damaged or protected ({error}). Export it again, without a password.")


def too_large(label: str, limit: str) -> InputError:
    return InputError(f"{label} is beyond the limit of {limit}. Split it into several files, or drop unused columns.")


def _unpacked_name(name: str) -> str:
    return name.rpartition(".")[0] if name.lower().endswith(PACKED) else name


def _may_be_table(name: str) -> bool:
    is_readable = name.lower().endswith(".zip") or _unpacked_name(name).lower().endswith(SUFFIXES)
    return is_readable and not _NO_TABLE.search(name)


def _limited(stream: IO[bytes], label: str) -> bytes:
    """Never more than the limit is read, whatever size an archive declares."""
    content = bytearray()
    while chunk := stream.read(2**20):
        content += chunk
        if len(content) > MAX_BYTES:
            raise too_large(label, f"{MAX_BYTES // 2**20} MB")
    return bytes(content)


def checked_archive(file: File) -> zipfile.ZipFile:
    """Python's reader stops each entry at its declared size, so the sum of those holds the archive to the limit."""
    archive = zipfile.ZipFile(io.BytesIO(file.content))
    if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise too_large(file.label, f"{MAX_UNPACKED_BYTES // 2**20:,} MB unpacked")
    if len(archive.infolist()) > MAX_FILES:
        raise too_large(file.label, f"{MAX_FILES:,} files")
    return archive


def _unpack(file: File, beside: set[str], skipped: list[str]) -> Iterator[File]:
    """The file itself, or what it packs. `beside` names the files that lie unpacked in the same folder."""
    try:
        if opener := next((opener for magic, opener in _STREAMS.items() if file.content.startswith(magic)), None):
            yield File(file.label, file.name, _limited(opener(io.BytesIO(file.content)), file.label))
            return
        archive = checked_archive(file) if file.content.startswith((b"PK\x03\x04", b"PK\x05\x06")) else None
        if archive is None or {"[Content_Types].xml", "mimetype", "xl/workbook.xml"} & set(archive.namelist()):
            yield file
            return
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            name = PurePosixPath(entry.filename).name
            if _may_be_table(name) and not name.lower().endswith(PACKED) and name not in beside:
                label = f"{file.label}/{entry.filename}"
                yield File(label, name, _limited(archive.open(entry), label))
            elif not entry.is_dir():
                skipped.append(f"{file.name}/{entry.filename}")
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
        raise file.damaged(error) from None


def _load(path: Path) -> File:
    if path.stat().st_size > MAX_BYTES:
        raise too_large(str(path), f"{MAX_BYTES // 2**20} MB")
    return File(str(path), path.name, path.read_bytes())


def tables_in(path: Path, notes: list[str]) -> Iterator[File]:
    """Each table in a file, an archive or a folder, one at a time. What is skipped is named in `notes`."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Mend `path` under [[files]] in covarmon.toml.")
    skipped: list[str] = []
    found = 0
    try:
        paths = sorted(path.iterdir()) if path.is_dir() else [path]
        if len(paths) > MAX_FILES:
            raise too_large(str(path), f"{MAX_FILES:,} files")
        unpacked = {entry.name for entry in paths if not entry.name.lower().endswith(PACKED)}
        for entry in paths:
            is_twin = entry.name not in unpacked and _unpacked_name(entry.name) in unpacked
            if entry != path and (is_twin or not (entry.is_file() and _may_be_table(entry.name))):
                skipped.append(entry.name + "/" * entry.is_dir())
                continue
            for file in _unpack(_load(entry), unpacked - {entry.name}, skipped):
                found += 1
                yield file
    except OSError as error:
        raise InputError(
            f"{error.filename or path} cannot be read: {error.strerror or error}. Check the path and its permissions."
        ) from None
    names = listing(skipped, len(skipped))
    if not found:
        raise InputError(f"{path} holds no table ({', '.join(SUFFIXES)}), only: {names or 'nothing'}. Mend `path`.")
    if skipped:
        notes.append(f"In {path}, {count(len(skipped), 'file')} skipped as no table or as a packed copy: {names}.")
