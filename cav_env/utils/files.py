"""Reading users' text files, and writing files whole or not at all."""

import codecs
import contextlib
import os
import secrets
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from cav_env.utils.errors import InputError

LARGEST_FILE = 100 * 2**20  # bytes
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(file: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a Windows encoding."""
    try:
        with file.open("rb") as stream:
            data = stream.read(LARGEST_FILE + 1)
    except FileNotFoundError:
        raise InputError(f"{file}: no such file") from None
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"{file}: larger than the limit of {LARGEST_FILE // 2**20} MB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{file}: this is a spreadsheet or an archive; save it as CSV text")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{file}: this is not a text file")
    return text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")  # \x1a ends a file of DOS


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


@contextlib.contextmanager
def written_whole(file: Path) -> Iterator[BinaryIO]:
    """A stream whose contents replace `file` once the block ends without an error."""
    check_writable(file)
    target = file.resolve()
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as stream:
            yield stream
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def check_writable(file: Path, inputs: Iterable[str | Path | None] = ()) -> None:
    """Fail before long work instead of after it, and never write over one of the `inputs`."""
    if file.exists() and not file.is_file():
        raise InputError(f"{file}: cannot be written: it is {'a folder' if file.is_dir() else 'not an ordinary file'}")
    if file.exists() and any(source and os.path.exists(source) and file.samefile(source) for source in inputs):
        raise InputError(f"{file}: cannot be written: it is also an input")
    folder = next(parent for parent in file.resolve().parents if parent.exists())
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}") from None
