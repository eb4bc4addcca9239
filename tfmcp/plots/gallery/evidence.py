"""The evidence for a fit: against the data, its checks, other settings and other fits."""

from typing import Any

import plotly.graph_objects as go

from tfmcp.comparison.matched_fits import compare_with
from tfmcp.comparison.recovery import truth_of
from tfmcp.diagnostics.diagnosis import diagnose
from tfmcp.plots import cards, changes_where, tuning
from tfmcp.plots.diagnostics import charts_for, cosine_heatmaps, drift_chart
from tfmcp.plots.gallery.base import PlotGroup, captioned
from tfmcp.selection.evidence import evidence_of
from tfmcp.selection.tune import lag_advice


class EvidencePlots(PlotGroup):
    def busiest(self) -> go.Figure:
        """The largest labels and flows in the observed data, beside what the fit gives them.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.busiest()
        """
        return captioned(changes_where.busiest_chart(self._analysis))

    def coherence(self) -> go.Figure:
        """The cosines between the patterns, in each mode and as wholes.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.coherence()
        """
        return captioned(cosine_heatmaps(self._analysis))

    def diagnostics(self) -> dict[str, go.Figure]:
        """The evidence behind each check that had something to measure.

        Returns
        -------
        dict
            A figure by the name of its check in `Analysis.diagnose().to_frame()`.

        Examples
        --------
        >>> figure = a.plot.diagnostics()["Residuals by time"]
        """
        diagnosis = diagnose(self._analysis)
        return {
            verdict.title: captioned(chart)
            for check, verdict in diagnosis.verdicts.items()
            for chart in charts_for(check, diagnosis)
        }

    def drift(self) -> go.Figure:
        """Each pattern's similarity to the whole, window by window, as in `Analysis.drift`.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.drift()
        """
        return captioned(drift_chart(self._analysis))

    def rank(self, max_rank: int = 10) -> go.Figure:
        """The criteria for the number of patterns, as on the Tune page.

        Parameters
        ----------
        max_rank : int
            The largest number to consider.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.rank(max_rank=6)
        """
        found = evidence_of(self._analysis.study, self._analysis.fit.settings, max_rank)
        return captioned(tuning.criteria(found, truth_of(self._analysis.dataset)))

    def lag(self, max_lag: int = 7) -> go.Figure:
        """How clearly the patterns stand out at each lag, as on the Tune page.

        Parameters
        ----------
        max_lag : int
            The longest lag to consider.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.lag()
        """
        choice = lag_advice(self._analysis.study, self._analysis.fit.settings, max_lag)
        return captioned(tuning.lag_fractions(choice))

    def compare(self, other: Any) -> dict[str, go.Figure]:
        """Each pattern as this fit and others see it.

        Parameters
        ----------
        other
            As in `Analysis.compare`.

        Returns
        -------
        dict
            A figure by the name of each pattern.

        Examples
        --------
        >>> figure = a.plot.compare(tfmcp.fit(a.series, r=2))["Pattern 1"]
        """
        matched = compare_with(self._analysis, other)
        return {m.name: captioned(cards.match_card(matched, m)) for m in matched.matches}
