"""Reading text as people save it, and writing files so that a crash never leaves half of one."""

from __future__ import annotations

import codecs
import os
import secrets
import shutil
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


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file in one step, keeping its permissions and any link to it."""
    target = Path(os.path.realpath(path))
    data = content.encode() if isinstance(content, str) else content
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(0, "the file is read-only")
        try:
            with open(draft, "xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise PhotonQECError(
            f"{path} cannot be written ({error.strerror}). Any earlier file is unchanged. "
            "Free some space or choose another folder."
        ) from None
