"""The view as HTML. Its script, style and data are the same wherever it stands."""

import base64
import html
import json
import zlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from plotly.offline import get_plotlyjs

from tfmcp.export.explorer.content import content
from tfmcp.export.report_data import report_title
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.io.files import atomic_path, check_suffix
from tfmcp.series import Array

STYLE, *_SCRIPTS = (
    (Path(__file__).parent / name).read_text(encoding="utf-8")
    for name in ("explorer.css", "model.js", "charts.js", "page.js")
)
SCRIPT = "\n".join(_SCRIPTS)
_FRAME = "width: 100%; height: 860px; border: 0"


def packed(analysis: ScaledFit) -> list[str]:
    """JSON, and its arrays as one block. In base 64, no label can be taken for markup."""
    block = bytearray()

    def span(array: Array) -> dict[str, list[int]]:
        block.extend(np.asarray(array, "<f8").tobytes())
        return {"span": [len(block) // 8 - array.size, len(block) // 8]}

    text = json.dumps(content(analysis), default=span, separators=(",", ":"))
    return [base64.b64encode(zlib.compress(part, 1)).decode() for part in (text.encode(), block)]


def fragment(analysis: ScaledFit) -> str:
    """For a page that has Plotly."""
    script = f'{SCRIPT}explore(document.getElementById("explorer"), {packed(analysis)});'
    return f'<style>{STYLE}</style><div id="explorer"></div><script type="module">{script}</script>'


@dataclass(frozen=True)
class Displayed:
    """A page in a notebook. A frame keeps its script and style apart from the notebook's."""

    page: str = field(repr=False)

    def _repr_html_(self) -> str:
        return (
            f'<iframe srcdoc="{html.escape(self.page)}" title="Explore" style="{_FRAME}"></iframe>'
        )


def document(analysis: ScaledFit) -> str:
    """A whole page, which needs no network."""
    title = html.escape(report_title(analysis))
    title += " (simulated data)" * bool(analysis.series.attrs.get("simulated"))
    return f"""<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark">
<body style="font-family: system-ui, sans-serif; max-width: 1500px; margin: auto; padding: 0 12px">
<h1 style="font-size: 20px">{title}</h1><noscript>This page needs JavaScript.</noscript>
<script>{get_plotlyjs()}</script>{fragment(analysis)}</body></html>"""


def write(analysis: ScaledFit, path: Path) -> Path:
    check_suffix(path, (".html", ".htm"))
    with atomic_path(path) as draft:
        draft.write_text(document(analysis), encoding="utf-8")
    return path
