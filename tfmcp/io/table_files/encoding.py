"""The character encoding of a text file, and a guess at the code page if it is not Unicode."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from tfmcp.errors import InputError
from tfmcp.io.files import first_bytes

CODE_PAGES = {
    "cp1252": "Western European (Windows)",
    "cp1250": "Central European (Windows)",
    "cp1254": "Turkish (Windows)",
    "cp1257": "Baltic (Windows)",
    "cp1251": "Cyrillic (Windows)",
    "cp1253": "Greek (Windows)",
    "cp1255": "Hebrew (Windows)",
    "cp1256": "Arabic (Windows)",
    "cp874": "Thai (Windows)",
    "gb18030": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp932": "Japanese",
    "cp949": "Korean",
    "mac_roman": "Western European (Mac)",
    "cp850": "Western European (DOS)",
}
_WESTERN = "àâæçéèêëîïôœùûüÿ äöüßé áéíñóúü áàâãçéêíóôõú àèéìòù åäöé æøåé àçèéíïòóúü šžäöõü"
_CENTRAL = "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű ăâîşţ čćđšž"
# The letters beyond ASCII of each language that a Latin code page serves, the commonest page first.
_ALPHABETS = {
    "cp1252": f"{_WESTERN} áðéíóúýþæöø",
    "cp1250": _CENTRAL,
    "cp1254": "çğıİöşüâîû",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
}
# What stands for a letter in another page, where no such sign would stand.
_MISPLACED = re.compile(
    r"[^\W\d_][^\w\s!-~’‘“”–—´·°®™…«»][^\W\d_]|[£¥¯¼¾¹³ªº¦¬¨][a-zà-ÿ]|[a-z]{3}[¹³¿¾]"
    r"|[a-zà-ÿ][À-ÞŒŠŽŸ]|[\x80-\x9f\ufffd]"
)
_MOST_READINGS = 4
_SHOWN_WORDS = 3
LINE_BYTES = 2_000_000
BLOCK_BYTES = 1 << 18
UTF8 = "utf-8-sig"
_MOST_FIELDS = 10_000

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def foreign_fields(block: bytes) -> list[bytes]:
    """Digits and repeats would drown the few words that tell code pages apart."""
    fields = dict.fromkeys(re.split(rb"[,;\t\r\n\"]", block))
    return [field for field in fields if not field.isascii()][:2000]


def has_lone_accents(fields: list[bytes]) -> bool:
    """Whether the bytes beyond ASCII stand among plain letters, as in the Latin script."""
    sample = b" ".join(fields)
    runs = re.findall(rb"[\x80-\xff]+", sample)
    return sum(map(len, runs)) < 1.5 * len(runs) or (
        len(re.findall(rb"[a-z]", sample)) > 1.2 * sum(map(len, runs)) and max(map(len, runs)) < 5
    )


def rank_code_pages(fields: list[bytes]) -> list[str]:
    """The pages that could have written these fields, the likeliest first."""
    from charset_normalizer import from_bytes

    sample = b" ".join(fields)[:50_000]
    oddities = {page: _oddities(sample.decode(page, "replace"), page) for page in _ALPHABETS}
    latin = sorted(oddities, key=oddities.__getitem__)
    # In so little text the detector does worse than a look at the alphabets.
    if has_lone_accents(fields) and oddities[latin[0]] <= len(fields) / 2:
        ranked = [page for page in latin if oddities[page] <= oddities[latin[0]] + len(fields) / 4]
    else:
        matches = from_bytes(sample, cp_isolation=list(CODE_PAGES))
        ranked = [match.encoding for match in matches]
        others = [page for page in CODE_PAGES if page not in ranked]
        ranked += [
            page for page in others if sample.decode(page, "ignore").replace(" ", "").isalnum()
        ]
        ranked.sort(key=lambda page: page in _ALPHABETS and not has_lone_accents(fields))
    return [page for page in ranked if "\ufffd" not in sample.decode(page, "replace")] or [
        "latin-1"
    ]


def _oddities(text: str, page: str) -> float:
    """How many words no language of the page could spell."""
    alphabets = [set(letters) for letters in _ALPHABETS[page].split()]
    words = [word for word in re.findall(r"[^\W\d_²³¹¼½¾ªºµ]+", text) if not word.isascii()]
    accents = [{c if c == "İ" else c.lower() for c in word if not c.isascii()} for word in words]
    odd = sum(not any(letters <= alphabet for alphabet in alphabets) for letters in accents)
    used = set().union(*accents)
    # Turkish read as Western comes out in Icelandic letters, but without Icelandic's vowels.
    is_false_icelandic = page == "cp1252" and used & set("ðþý") and not used & set("áéíóúæø")
    return odd + len(_MISPLACED.findall(text)) + bool(is_false_icelandic)


def readings(fields: list[bytes], pages: list[str]) -> dict[str, str]:
    """A few of the fields as each page reads them, for the pages that differ."""

    def variety(field: bytes) -> int:
        return -len({field.decode(page, "replace") for page in pages[:_MOST_READINGS]})

    shown = sorted(fields[:200], key=variety)[:_SHOWN_WORDS]
    found: dict[str, str] = {}
    for page in pages:
        text = ", ".join(field.decode(page, "replace").strip()[:30] for field in shown)
        if text not in found.values() and len(found) < _MOST_READINGS:
            found[page] = text
    return found


def line_blocks(path: Path) -> Iterator[bytes]:
    """The file in large pieces that end at line ends."""
    with path.open("rb") as file:
        while block := file.read(BLOCK_BYTES):
            yield block + file.readline(LINE_BYTES)


def find_encoding(path: Path, given: str | None) -> tuple[str, dict[str, str]]:
    """The encoding and, if it is only a guess, some words as each likely code page reads them.

    Unicode shows itself, and overrules `given`.
    """
    head = first_bytes(path, 4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, {}
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding, {}
    foreign = _foreign_fields(path)
    if not foreign:
        return UTF8, {}
    if given is None:
        pages = rank_code_pages(foreign)
        return pages[0], readings(foreign, pages)
    try:
        "".encode(given)
    except LookupError as error:
        raise InputError(
            f"There is no encoding called {given!r}. Use one such as {', '.join(CODE_PAGES)}."
        ) from error
    return given, {}


def is_partly_utf8(path: Path) -> bool:
    """Whether a file that is not all UTF-8 has rows that are, as when files were joined."""
    fields: dict[bytes, None] = {}
    for position, block in enumerate(line_blocks(path)):
        if position == 0 and block.startswith(codecs.BOM_UTF8):
            return True
        if not block.isascii() and len(fields) < _MOST_FIELDS:
            fields |= dict.fromkeys(foreign_fields(block))
    valid = [field for field in fields if is_utf8(field)]
    others = [field for field in fields if not is_utf8(field)]
    # A few words in a two-byte code page are valid UTF-8 by chance. Lone accents never are.
    return bool(valid and others) and (len(valid) >= len(others) or has_lone_accents(others))


def write_as_utf8(path: Path, copy: Path, encoding: str) -> int:
    """Copy a file that is partly UTF-8, reading the rest as `encoding`. Counts those lines."""
    count = 0
    with copy.open("wb") as file:
        for block in line_blocks(path):
            for line in [block] if is_utf8(block) else block.splitlines(keepends=True):
                if is_utf8(line):
                    file.write(line)
                    continue
                count += 1
                for field in re.split(rb"([,;\t])", line):
                    file.write(
                        field if is_utf8(field) else field.decode(encoding, "replace").encode()
                    )
    return count


def is_utf8(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True


def _foreign_fields(path: Path) -> list[bytes]:
    """Some of the fields that are not UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    for block in line_blocks(path):
        try:
            if not block.isascii():
                decoder.decode(block)
        except UnicodeDecodeError:
            lines = b"".join(line for line in block.splitlines(True) if not is_utf8(line))
            return [field for field in foreign_fields(lines) if not is_utf8(field)] or [lines]
    return []
