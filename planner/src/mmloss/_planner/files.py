"""Text as people's programs save it, and output files that are whole or absent."""

import codecs
import os
import re
import secrets
import shlex
import sys
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 2000
_MANY_ZEROS = 1 / 8  # of the sample; Latin text in UTF-16 has 1/2
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path, most: int) -> bytes:
    """The content of a file, which is refused if it has more than `most` bytes."""
    if path.stat().st_size <= most:
        with path.open("rb") as file:
            data = file.read(most + 1)  # a pipe has no size until it is read
        if len(data) <= most:
            return data
    raise ValueError(f"the file is larger than the limit of {most // 10**6} MB")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 by its mark, or UTF-16 by the zero byte beside each Latin letter."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:_SAMPLE_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= _MANY_ZEROS * len(head):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def decode(data: bytes, encoding: str | None = None) -> str:
    """UTF-8, UTF-16 or marked UTF-32, or else Windows-1252. Lines end in \\n."""
    encoding = encoding or _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding {encoding!r} is not known") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"the file is not whole {encoding} text: {error}") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if "\0" in text:
        raise ValueError("the file is not text: it holds zero bytes")
    text = text.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def write(path: Path, data: bytes, replace: bool) -> None:
    """Write beside the file, then move into place. An existing one is kept unless `replace`."""
    if not replace and os.path.lexists(path):
        raise FileExistsError(f"{path} already exists")
    path = path.resolve()
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is not a regular file")
    draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def command(words: list[str]) -> str:
    """A command line to paste, quoted for this system's shell."""
    if sys.platform != "win32":
        return shlex.join(words)
    # Both cmd and PowerShell take double quotes, and a doubled one within them.
    plain = re.compile(r"[\w.:/\\=+-]+|[\d.]+%")
    return " ".join(w if plain.fullmatch(w) else '"' + w.replace('"', '""') + '"' for w in words)
