"""Reading users' text files, and writing files whole or not at all."""

import codecs
import contextlib
import math
import os
import secrets
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import charset_normalizer

from cav_env.utils.errors import InputError

LARGEST_FILE = 100 * 2**20  # bytes
# Among all the encodings that there are, a short file fits too many. The East Asian ones would swallow ASCII letters.
_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", *(f"cp125{page}" for page in range(8))]
_SAMPLE_BYTES = 32  # in longer samples, a name that every row repeats makes good UTF-8 look garbled


def read_text(file: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a Windows code page."""
    _check_name(file)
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
    match = charset_normalizer.from_bytes(
        data.removeprefix(codecs.BOM_UTF8),  # or one stray byte would turn the mark into letters of the first heading
        chunk_size=_SAMPLE_BYTES,
        steps=min(len(data) // (_SAMPLE_BYTES + 1), 200) or 1,
        threshold=math.inf,  # a table is not prose, so no amount of punctuation rules an encoding out
        cp_isolation=_ENCODINGS,
        preemptive_behaviour=False,  # a note that reads "coding: ..." declares nothing
    ).best()
    if match is None or "\0" in (text := str(match)):
        raise InputError(f"{file}: this is not a text file, or it is damaged; save it again as UTF-8")
    return text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")  # \x1a ends a file of DOS


def _check_name(file: Path) -> None:
    """The system's own calls raise ValueError for these."""
    try:
        name = os.fsencode(file)
    except UnicodeEncodeError:
        raise InputError(f"{str(file)!r}: a path cannot hold such a character") from None
    if b"\0" in name:
        raise InputError(f"{str(file)!r}: a path cannot hold a NUL character")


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
    _check_name(file)
    if file.exists() and not file.is_file():
        raise InputError(f"{file}: cannot be written: it is {'a folder' if file.is_dir() else 'not an ordinary file'}")
    if file.exists() and any(source and os.path.exists(source) and file.samefile(source) for source in inputs):
        raise InputError(f"{file}: cannot be written: it is also an input")
    folder = next(parent for parent in file.resolve().parents if parent.exists())
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}") from None
