"""Reading text as people save it, and writing files so that a crash never leaves half of one."""

from __future__ import annotations

import codecs
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from photonqec.errors import PhotonQECError
from photonqec.inputs import limits

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CURES = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), "Free some space or choose another folder."),
    errno.ENOENT: "Make the folder first, or choose another.",
}


def read_text(path: str | os.PathLike[str]) -> str:
    try:
        with open(path, "rb") as stream:
            data = stream.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise PhotonQECError(f"the file cannot be read ({error.strerror}). Check the path.") from None
    if len(data) > limits.FILE_BYTES:
        raise PhotonQECError(
            f"the file is above the limit of {limits.FILE_BYTES:,} bytes. Use subcircuits for what repeats."
        )
    return decode(data)


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with any line ending. A code page is refused, not guessed."""
    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise PhotonQECError(
            f"line {line} is not valid {encoding.upper()} text (byte 0x{data[error.start]:02x}). "
            "Save the file as UTF-8."
        ) from None
    # Old DOS tools end a file with Ctrl+Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Both formats open with an ASCII character, so a zero byte beside it means unmarked UTF-16.
    if len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


@contextmanager
def _draft_beside(path: str | os.PathLike[str], data: bytes) -> Iterator[tuple[Path, Path]]:
    """A temporary file that holds the data, and the file that it may replace."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise OSError(errno.EISDIR, "it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "the file is read-only")
        draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
        try:
            with open(draft, "xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            yield draft, target
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        cure = _CURES.get(error.errno or 0, "Choose another name or folder.")
        raise PhotonQECError(
            f"{path} cannot be written ({error.strerror}). Any earlier file is unchanged. {cure}"
        ) from None


def require_writable(path: str | os.PathLike[str]) -> None:
    """Call before long work, whose result would have nowhere to go. It leaves nothing behind."""
    with _draft_beside(path, b"\n"):
        pass


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file in one step, keeping its permissions and any link to it."""
    with _draft_beside(path, content.encode() if isinstance(content, str) else content) as (draft, target):
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
