"""Users' text, made safe for the Markdown that Streamlit renders almost everywhere."""

import re

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit makes icons, links and arrows out of plain text after escapes have been read. A word
# joiner, which has no width, breaks each of them up.
_REWRITTEN = re.compile(
    r":(?=[\w+/-]*[a-z_+-][\w+/-]*:|100:|1234:|//)|\bwww(?=\.)|@(?=\w)|-(?=[->])|<(?=-)|[<>~](?==)",
    re.IGNORECASE,
)


def escape(text: object) -> str:
    """`text` on one line, shown as it is in labels, captions, alerts, options and Markdown."""
    line = _REWRITTEN.sub("\\g<0>\u2060", " ".join(str(text).split()))
    return _PUNCTUATION.sub(r"\\\g<0>", line)
