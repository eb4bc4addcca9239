"""Guessing the code page of text that is not Unicode, and showing how each would read it."""

import re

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
