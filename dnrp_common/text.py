"""The one place where users' files become text."""

import codecs
import re
import unicodedata
from pathlib import Path

from dnrp_common import workbook
from dnrp_common.errors import Fault, InputError, reading
from dnrp_common.table import HeaderTest
from dnrp_common.wording import quoted

MAX_FILE_BYTES = 32 * 2**20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"\x1f\x8b": "a gzip archive; unpack it first",
    b"\xfd7zXZ": "an xz archive; unpack it first",
    b"BZh91AY": "a bzip2 archive; unpack it first",
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as CSV",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "rich text; save it as plain text",
}
_DECLARATION = re.compile(rb"""\s*(?:<\?xml[^>]*encoding\s*=\s*["']|#[^\r\n]*coding[:=]\s*)([\w.-]+)""")
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
_WESTERN_PUNCTUATION = "\xa0\xab\xbb\u2013\u2014\u2018\u2019\u201c\u201d\u201e\u2026"
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


def read_text(
    path: Path,
    limit: int = MAX_FILE_BYTES,
    error: type[InputError] = InputError,
    sheet: HeaderTest | None = None,
) -> tuple[str, list[str]]:
    """Return the file's text, in Unicode form NFC with \\n line ends, and notes on what was assumed.

    With `sheet`, the file may be an Excel workbook. Its text is the CSV of the sheet with such a header.
    """
    with reading(path, error):
        data = _read_bytes(path, limit)
        text, notes = (
            workbook.sheet_text(data, sheet) if sheet and workbook.is_workbook(data) else _decode(data)
        )
        # Joined files hold marks in the middle; DOS tools end a file with Ctrl-Z.
        text = _unix_lines(text).replace("\ufeff", "").rstrip("\x1a\x00")
        if control := _CONTROL.search(text):
            cause = f"holds the control character {control[0]!r}; is it a text file?"
            raise Fault(cause, line_at(text, control.start()))
        return unicodedata.normalize("NFC", text), notes


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _unix_lines(text: str) -> str:
    # \r\r\n is what Python's csv module writes on Windows to a file opened in text mode.
    return re.sub("\r\r\n|\r\n?", "\n", text)


def _read_bytes(path: Path, limit: int) -> bytes:
    data = bytearray()
    try:
        with path.open("rb") as file:
            # In pieces, because one read reserves all the memory that it might need.
            while len(data) <= limit and (piece := file.read(2**20)):
                data += piece
    except (OSError, ValueError) as error:
        raise Fault(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limit:
        raise Fault(f"is larger than the limit of {limit:,} bytes")
    return bytes(data)


def _decode(data: bytes) -> tuple[str, list[str]]:
    for magic, kind in _NOT_TEXT.items():
        if data.startswith(magic):
            raise Fault(f"is {kind}")
    marked = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    if encoding := marked or _unmarked_utf16(data):
        return _decode_as(data, encoding), []
    try:
        # Tried before any declaration, which editors leave stale when they save as UTF-8.
        return data.decode("utf-8"), []
    except UnicodeDecodeError:
        declared = _DECLARATION.match(data)
    if declared and not declared[1].lower().startswith(b"utf"):
        return _decode_as(data, declared[1].decode()), []
    return _decode_legacy(data)


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits, spaces and line ends put a zero in every other byte."""
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) < max(min(len(data), 4096) / 10, 3 * min(even, odd), 1):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        before = _unix_lines(data[: error.start].decode(encoding, "replace"))
        raise Fault(f"is not valid {encoding}; save it as UTF-8", line_at(before, len(before))) from None
    except (LookupError, UnicodeError):
        raise Fault(f"declares the unknown encoding {quoted(encoding)}", 1) from None


def _decode_legacy(data: bytes) -> tuple[str, list[str]]:
    """Keep what is valid UTF-8, since two editors may have saved parts of one file; the rest is Western."""
    escaped = _unix_lines(data.decode("utf-8", "surrogateescape"))

    def western(run: re.Match[str]) -> str:
        decoded = run[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
        if not _looks_western(decoded):
            cause = (
                "is neither UTF-8 nor Western European text; save it as UTF-8, "
                "or name its code page on the first line, as in '# coding: cp1251'"
            )
            raise Fault(cause, line_at(escaped, run.start()))
        return decoded

    text = _NOT_UTF8.sub(western, escaped)
    number = line_at(escaped, next(_NOT_UTF8.finditer(escaped)).start())
    shown = quoted(text.split("\n")[number - 1].strip())
    return text, [
        f"not UTF-8, so read as Windows-1252: line {number} is {shown}; "
        "if that looks wrong, save the file as UTF-8"
    ]


def _looks_western(run: str) -> bool:
    """Other code pages come out as long runs of accents, or as accents mixed with signs."""
    core = run.strip(_WESTERN_PUNCTUATION)
    return "\ufffd" not in core and (len(core) <= 1 or (len(core) <= 3 and core.isalpha()))
