"""Where each pattern happens: its loadings on maps, by label and as flows."""

from typing import Any

import plotly.graph_objects as go

from tfmcp.errors import InputError
from tfmcp.estimators.validation import check_whole_number
from tfmcp.inference.intervals import jackknife_of
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.interpretation.slices import label_history, label_position, pattern_position
from tfmcp.interpretation.views import View, flow_modes, views
from tfmcp.plots import cards, labels, maps, slices
from tfmcp.plots.all_patterns import all_patterns
from tfmcp.plots.framing import Framing
from tfmcp.plots.gallery.base import PlotGroup, captioned
from tfmcp.plots.large_map import large_map
from tfmcp.plots.streets import Tiles
from tfmcp.plots.truth import true_loadings


class PatternPlots(PlotGroup):
    def all_patterns(self, *, whole: bool = False) -> go.Figure:
        """Each zone in the colour of the pattern that holds most of it, beside the hours.

        Modes without zones are drawn as stacked bars, and a series without hours over time.

        Parameters
        ----------
        whole : bool
            As in `overview`.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.all_patterns()
        """
        return captioned(all_patterns(self._analysis, whole))

    def overview(
        self, *, whole: bool = False, close: bool = False, truth: bool = False
    ) -> go.Figure:
        """A row for each pattern, with each of its modes and its factor.

        Parameters
        ----------
        whole : bool
            Whether maps show every zone. Otherwise they share a frame that holds all the patterns.
        close : bool
            Whether each map closes in on its own pattern.
        truth : bool
            Whether to draw a simulation's fitted loadings over its true ones instead.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.overview()
        """
        if truth:
            return captioned(true_loadings(self._analysis))
        return captioned(cards.all_cards(self._analysis, _framing(whole, close)))

    def maps(
        self, *, intervals: bool = False, whole: bool = False, close: bool = False
    ) -> go.Figure:
        """A map of each pattern, for each mode that has zones or is a grid.

        Parameters
        ----------
        intervals : bool
            Whether to grey out the zones whose 95% interval holds zero.
        whole, close : bool
            As in `overview`.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.maps()
        """
        framing = _framing(whole, close)
        return captioned(maps.loading_maps(self._shown(intervals), self._spatial(), framing))

    def map(
        self,
        pattern: str | int = 1,
        mode: str | int | None = None,
        *,
        flows: int = 0,
        whole: bool = False,
        tiles: str | None = None,
    ) -> go.Figure:
        """One pattern on a large map, with its leading zones named.

        Parameters
        ----------
        pattern : str or int
            The pattern's name or number.
        mode : str or int, optional
            The mode whose loading gives the colours. By default it is the first with a map.
        flows : int
            How many of the strongest flows to draw, where there is an origin and a destination.
        whole : bool
            Whether to show every zone. Otherwise the map closes in on the pattern.
        tiles : str, optional
            The address of a street map to put underneath, with {z}, {x} and {y} in it. Whoever
            views the figure fetches tiles from there. Without it nothing is fetched.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.map(2, "dropoff", flows=10)
        """
        analysis, i = self._analysis, pattern_position(self._analysis, pattern)
        check_whole_number("flows", flows, 0)
        view = self._spatial(None if mode is None else self._mode(mode))[0]
        streets = Tiles(tiles) if tiles else None
        return captioned(large_map(analysis, view, i, flows=flows, whole=whole, tiles=streets))

    def loadings(
        self, mode: str | int, *, table: bool = False, intervals: bool = False
    ) -> go.Figure:
        """One mode's loadings: as maps, as profiles if its labels have an order, or as bars.

        Parameters
        ----------
        mode : str or int
            The mode's name, or its position counted from 0.
        table : bool
            Whether to draw a shaded table, such as patterns by hour of the day.
        intervals : bool
            Whether to show 95% intervals.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.loadings("hour", table=True)
        """
        name, analysis = self._mode(mode), self._shown(intervals)
        view = next(view for view in views(analysis) if name in view.modes)
        if table:
            alone = View("profile", (name,), name) if view.kind == "grid" else view
            return captioned(labels.shaded_table(analysis, alone))
        if view.is_spatial:
            return captioned(maps.loading_maps(analysis, [view]))
        return captioned(labels.pattern_panels(analysis, view))

    def flows(self, pattern: str | int = 1, *, count: int = 15, matrix: bool = False) -> go.Figure:
        """One pattern's strongest flows, where two modes are an origin and a destination.

        Parameters
        ----------
        pattern : str or int
            The pattern's name or number.
        count : int
            How many flows to draw on the map.
        matrix : bool
            Whether to draw origins by destinations. That is also drawn if there are no zones.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.flows("Pattern 2", count=10)
        """
        analysis, i = self._analysis, pattern_position(self._analysis, pattern)
        if (ends := flow_modes(analysis)) is None:
            raise InputError(
                "Flows need two modes that share their labels, such as an origin and a "
                "destination. Use plot.loadings(mode)."
            )
        if matrix or not maps.mapped_ends(analysis):
            return captioned(slices.flow_matrix(analysis, ends, i))
        return self.map(pattern, ends[0], flows=count)

    def label(self, mode: str | int, label: Any) -> go.Figure:
        """One label in every pattern, and its observed and fitted values over time.

        Parameters
        ----------
        mode : str or int
            The mode's name, or its position counted from 0.
        label
            The label, or its display name.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = a.plot.label("hour", 8)
        """
        analysis, name = self._analysis, self._mode(mode)
        j = label_position(analysis, name, label)
        return captioned(slices.label_detail(analysis, name, j, label_history(analysis, name, j)))

    def _spatial(self, mode: str | None = None) -> list[View]:
        found = [v for v in views(self._analysis) if v.is_spatial and mode in (None, *v.modes)]
        if not found:
            lack = f"The mode {mode!r} has no zones" if mode else "No mode has zones"
            raise InputError(
                f"{lack}, so there is no map. Give tfmcp.analyze zones, or use plot.loadings(mode)."
            )
        return found

    def _shown(self, intervals: bool) -> ScaledFit:
        analysis = self._analysis
        return analysis.rescaled(analysis.shares, jackknife_of(analysis)) if intervals else analysis


def _framing(whole: bool, close: bool) -> Framing:
    return "whole" if whole else "close" if close else "shared"
