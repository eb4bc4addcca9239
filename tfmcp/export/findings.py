"""What goes into the tables and the report: a fit, and the extras that were asked for."""

from dataclasses import dataclass

from tfmcp.analysis.forecasting.backtest import Backtest
from tfmcp.analysis.forecasting.forecast import Outlook
from tfmcp.analysis.forecasting.paths import Past
from tfmcp.analysis.interpretation.scale import Scaled
from tfmcp.analysis.interpretation.sentences import describe_data, describe_fit
from tfmcp.estimators.methods import METHODS


@dataclass(frozen=True, eq=False)
class Ahead:
    outlook: Outlook
    past: Past
    """Of all cells together."""
    backtest: Backtest | None
    """None if the series is too short for one."""


@dataclass(frozen=True, eq=False)
class Findings:
    scaled: Scaled
    """With intervals, if it has a jackknife."""
    ahead: Ahead | None = None

    @property
    def facts(self) -> dict[str, str]:
        """What a reader needs to know of how the numbers were made, in plain text."""
        analysis, jackknife = self.scaled.analysis, self.scaled.jackknife
        dataset, settings = analysis.dataset, analysis.fit.settings
        attrs, method = analysis.series.attrs, METHODS[settings.method]
        name = method.label + " (not in the paper)" * (not method.in_paper)
        facts = {
            "Data": dataset.name + " (simulated)" * bool(attrs.get("simulated")),
            "Source": str(attrs.get("source", "")),
            "Series": describe_data(analysis),
            "Rows": " ".join(str(attrs.get("account", "")).splitlines()),
            "Model": f"CP factor model by {name}, with {settings.r} patterns (r) at lag "
            f"{settings.h} (h)" + ", each cell's mean removed" * settings.center,
            "Fit": describe_fit(analysis),
            "Scale": self.scaled.explanation,
            "Intervals": jackknife.caveat if jackknife else "",
            "Notes": " ".join(notice.message for notice in analysis.fit.notices),
        }
        return {name: text for name, text in facts.items() if text}
