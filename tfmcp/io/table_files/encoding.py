"""Finding the character encoding of a text file."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from tfmcp.errors import InputError

LINE_BYTES = 2_000_000
BLOCK_BYTES = 1 << 18
UTF8 = "utf-8-sig"

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = {
    "cp1252": "Western European (Windows)",
    "cp1250": "Central European (Windows)",
    "cp1251": "Cyrillic (Windows)",
    "cp1253": "Greek (Windows)",
    "cp1254": "Turkish (Windows)",
    "cp1255": "Hebrew (Windows)",
    "cp1256": "Arabic (Windows)",
    "cp1257": "Baltic (Windows)",
    "cp874": "Thai (Windows)",
    "gb18030": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp932": "Japanese",
    "cp949": "Korean",
    "mac_roman": "Western European (Mac)",
    "cp850": "Western European (DOS)",
}


def line_blocks(path: Path) -> Iterator[bytes]:
    """The file in large pieces that end at line ends."""
    with path.open("rb") as file:
        while block := file.read(BLOCK_BYTES):
            yield block + file.readline(LINE_BYTES)


def find_encoding(path: Path, given: str | None) -> tuple[str, bool]:
    """The encoding, and whether it is only a guess. Unicode shows itself, and overrules `given`."""
    with path.open("rb") as file:
        head = file.read(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, False
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding, False
    foreign = _first_foreign_block(path)
    if foreign is None or head.startswith(codecs.BOM_UTF8):
        return UTF8, False
    if given is None:
        return _guess_code_page(foreign), True
    try:
        "".encode(given)
    except LookupError as error:
        raise InputError(
            f"There is no encoding called {given!r}. Use one such as {', '.join(CODE_PAGES)}."
        ) from error
    return given, False


def _first_foreign_block(path: Path) -> bytes | None:
    decoder = codecs.getincrementaldecoder("utf-8")()
    for block in line_blocks(path):
        try:
            if not block.isascii():
                decoder.decode(block)
        except UnicodeDecodeError:
            return block
    return None


def _guess_code_page(block: bytes) -> str:
    from charset_normalizer import from_bytes

    # Digits and repeats would drown the few words that tell code pages apart.
    words = dict.fromkeys(re.split(rb"[,;\t\r\n\"]", block))
    sample = b" ".join(word for word in words if not word.isascii())[:50_000]
    runs = re.findall(rb"[\x80-\xff]+", sample)
    # Accents stand alone among plain letters, and in so little text the detector does worse
    # than taking the commonest code page.
    lone_accents = sum(map(len, runs)) < 1.5 * len(runs)
    if lone_accents and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=list(CODE_PAGES)).best()
    return best.encoding if best else "latin-1"
