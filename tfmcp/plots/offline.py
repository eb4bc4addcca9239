"""A figure whose maps draw without a network, in a notebook and in a saved page."""

from typing import Any

import plotly.graph_objects as go
import plotly.io

from tfmcp.plots.theme import CONFIG


class OfflineFigure(go.Figure):
    """Brings `CONFIG` along: with Plotly's own, a map stays blank until a world outline loads."""

    def show(self, *args: Any, **options: Any) -> Any:
        return super().show(*args, **_configured(options))

    def to_html(self, *args: Any, **options: Any) -> Any:
        return super().to_html(*args, **_configured(options))

    def write_html(self, *args: Any, **options: Any) -> Any:
        return super().write_html(*args, **_configured(options))

    def _ipython_display_(self) -> None:
        if plotly.io.renderers.render_on_display and plotly.io.renderers.default:
            self.show()
        else:
            print(repr(self))

    def __repr__(self) -> str:
        # Plotly's own prints every value and outline.
        return f"Figure({len(self.data)} traces). Use .show() to draw it."


def _configured(options: dict[str, Any]) -> dict[str, Any]:
    return {**options, "config": {**CONFIG, **(options.get("config") or {})}}
