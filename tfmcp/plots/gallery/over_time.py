"""What happened over time, and what comes next."""

from typing import Any, Literal

import plotly.graph_objects as go

from tfmcp.changes.contrast import Comparison
from tfmcp.data.seasons import Season
from tfmcp.errors import InputError
from tfmcp.forecasting.results import backtest_of, outlook_of
from tfmcp.interpretation.scaled_fit import why_no_shares
from tfmcp.interpretation.slices import label_position, pattern_position
from tfmcp.plots import changes, changes_where, drivers, factors, forecast, truth
from tfmcp.plots.gallery.base import PlotGroup, captioned


class TimePlots(PlotGroup):
    def factors(
        self, by: Literal["time", "volume", "calendar", "autocorrelation", "truth"] = "time"
    ) -> go.Figure:
        """How each pattern moves over time.

        Parameters
        ----------
        by : str
            "time" draws each factor, and "volume" stacks them under the observed total.
            "calendar" gives their means by weekday and month, and "autocorrelation" their memory.
            "truth" draws a simulation's fit over its true factors.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.factors("calendar")
        """
        drawers = {
            "time": factors.factor_lines,
            "volume": factors.stacked_volume,
            "calendar": factors.calendar_lines,
            "autocorrelation": factors.autocorrelation_bars,
            "truth": truth.true_factors,
        }
        if by not in drawers:
            raise InputError(f"by cannot be {by!r}. Choose from {', '.join(drawers)}.")
        if by == "volume" and (reason := why_no_shares(self._analysis)):
            raise InputError(f"The patterns cannot be stacked. {reason} Use by='time'.")
        if by == "calendar" and "Calendar" not in factors.factor_charts(self._analysis):
            raise InputError("The series goes through no calendar cycle twice. Use by='time'.")
        return captioned(drawers[by](self._analysis))

    def drivers(self, pattern: str | int | None = None, *, where: str | None = None) -> go.Figure:
        """The effect of each driver on the total or on one pattern, or where one driver is felt.

        Parameters
        ----------
        pattern : str or int, optional
            By default the effects are on the total.
        where : str, optional
            A driver of `Analysis.drivers`, to map its effect by label instead.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.drivers(where="holiday")
        """
        analysis = self._analysis
        if where is not None:
            return captioned(drivers.effect_maps(analysis, where))
        target = 0 if pattern is None else pattern_position(analysis, pattern) + 1
        return captioned(drivers.effect_panels(analysis, target))

    def changes(self) -> go.Figure:
        """The observed total, or mean, over time, with its breaks, surprises and holidays.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.changes()
        """
        return captioned(changes.timeline(self._analysis))

    def contrast(self, when: Any, against: Any = None, *, percent: bool = True) -> go.Figure:
        """Where the data differ: on maps, by hour, and as the labels and flows that moved most.

        Parameters
        ----------
        when, against
            As in `Analysis.contrast`.
        percent : bool
            Whether to show changes in percent, or else in the data's units. Signed data, and data
            far from zero, are always shown in their units.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.contrast("2019-02", against="2019-01", percent=False)
        """
        comparison = Comparison.of(self._analysis, when, against)
        return captioned(changes_where.contrast_chart(self._analysis, comparison, percent))

    def forecast(
        self,
        steps: int = 7,
        *,
        where: dict[str, Any] | None = None,
        season: Season | Literal["auto"] | None = "auto",
    ) -> go.Figure:
        """The recent past and the forecast of the total, of one label or of one cell.

        Parameters
        ----------
        steps, season
            As in `Analysis.forecast`.
        where : dict, optional
            A label for each of some modes. The other modes are added up.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.forecast(7, where={"hour": 8})
        """
        analysis, chosen = self._analysis, {self._mode(m): v for m, v in (where or {}).items()}
        positions = {mode: label_position(analysis, mode, label) for mode, label in chosen.items()}
        return captioned(forecast.part_ahead(outlook_of(analysis, steps, season, part=positions)))

    def backtest(
        self, ahead: int = 1, *, season: Season | Literal["auto"] | None = "auto"
    ) -> go.Figure:
        """The errors of the forecast and of its baselines on the last part of the series.

        Parameters
        ----------
        ahead : int
            How many steps ahead each tested forecast looks.
        season
            As in `Analysis.forecast`.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.backtest()
        """
        tested = backtest_of(self._analysis, ahead, season)
        return captioned(forecast.backtest_errors(tested))
