"""What a visitor has chosen, and the results that follow from it.

Choices live in the visitor's session, and the sidebar's widgets only mirror them. Results live in
one cache for the whole process, under digests of their content, so a visitor reaches only the
results of data that they hold themselves.
"""

import os
import weakref
from collections.abc import Callable, Hashable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import streamlit as st
import xarray as xr
from streamlit.runtime.scriptrunner import get_script_run_ctx

from tfmcp.analysis import Analysis
from tfmcp.data.calendar import Subset
from tfmcp.data.dataset import Dataset
from tfmcp.data.limits import Limit
from tfmcp.data.samples import DEFAULT_SAMPLE, load_sample
from tfmcp.errors import InputError
from tfmcp.estimators.fitting import estimate
from tfmcp.interpretation.result_cache import Fitted, ResultCache
from tfmcp.interpretation.scaled_fit import default_name
from tfmcp.model import Fit, Settings
from tfmcp.moments.core import Moments
from tfmcp.progress import Callback, Progress
from tfmcp.selection.automatic import AUTO, CHOSEN, Choice, choose
from tfmcp.selection.start import preset_of, reason_for
from tfmcp.series import dates
from tfmcp.ui.core.cache import Cache
from tfmcp.ui.core.launcher import OPEN_VARIABLE, open_file
from tfmcp.ui.core.progress import progress_bar
from tfmcp.ui.core.text import escape

T = TypeVar("T")

CACHE = Cache(Limit("TFMCP_CACHE_BYTES", 1_500_000_000, "bytes").value)

# A renamed pattern keeps its name in a new fit if every loading is at least this close.
_SAME_PATTERN_COSINE = 0.9


@dataclass
class _Session:
    dataset: Dataset
    subset: Subset
    settings: Settings
    automatic: frozenset[str] = frozenset()
    """The fields of `settings` that are left to the automatic choice."""
    choice: Choice | None = None
    """Dropped whenever something that it rests on changes."""
    serial: int = 0
    """Counts changes of data set."""
    named: Analysis | None = None
    """The analysis in which patterns were last renamed."""
    # The visitor holds on to these, so that the cache's evictions never make a page refit.
    analysis: Analysis | None = None
    moments: dict[Hashable, Moments] = field(default_factory=dict)


def _session() -> _Session:
    if "_session" not in st.session_state:
        start = load_sample(DEFAULT_SAMPLE)
        first: Dataset | Analysis = start
        if path := os.environ.get(OPEN_VARIABLE):
            try:
                first = open_file(path)
            except InputError as error:
                st.error(escape(error))
        st.session_state["_session"] = _opening(start)
        if isinstance(first, Analysis):
            restore(first)
        else:
            set_dataset(first)
    return st.session_state["_session"]


def _opening(dataset: Dataset) -> _Session:
    automatic = frozenset(() if "r" in dataset.preset else CHOSEN)
    return _Session(dataset, *preset_of(dataset), automatic)


def current_dataset() -> Dataset:
    return _session().dataset


def current_subset() -> Subset:
    return _session().subset


def current_settings() -> Settings:
    return _session().settings


def set_dataset(dataset: Dataset) -> None:
    """Analyse `dataset`, from its preset. Choices stay if only zones or preparation changed."""
    session = _session()
    old = session.dataset
    if dataset is old:
        return
    if (dataset.name, dataset.raw.sizes, dataset.preset) == (old.name, old.raw.sizes, old.preset):
        subset = session.subset if dates(dataset.raw) is not None else Subset()
        fresh = _Session(dataset, subset, session.settings, session.automatic, named=session.named)
    else:
        fresh = _opening(dataset)
    _begin(fresh)


def restore(analysis: Analysis) -> None:
    """Reopen a saved analysis as it was, without fitting."""
    settings = analysis.fit.settings
    _begin(_Session(analysis.dataset, analysis.subset, settings, named=analysis, analysis=analysis))
    st.session_state["_restored"] = analysis


def _begin(fresh: _Session) -> None:
    old = _session()
    for name in list(st.session_state):
        if str(name).endswith(f"@{old.serial}"):
            del st.session_state[name]
    st.session_state.pop("_restored", None)
    fresh.serial = old.serial + 1
    st.session_state["_session"] = fresh


def scoped(name: str) -> str:
    """A key for a widget or for `st.session_state` that is forgotten when the data set changes."""
    return f"{name}@{_session().serial}"


def set_subset(subset: Subset) -> None:
    session = _session()
    if subset != session.subset:
        session.subset, session.choice = subset, None


def update_settings(**changes: Any) -> None:
    """Change fields of the fit's `Settings`. The sidebar follows."""
    session = _session()
    left = session.automatic - set(changes)
    # Stepping through r must not change the method under the visitor's hands.
    if ("r" in changes and session.choice) or not left & {"r", "method"}:
        left = frozenset()
    session.settings = replace(session.settings, **changes)
    session.automatic, session.choice = left, None


def automatic_settings() -> frozenset[str]:
    """The settings that are left to the automatic choice. Until `current_choice` is made, their
    values in `current_settings` only stand in."""
    return _session().automatic


def leave_open(*names: str) -> None:
    """Hand these settings back to the automatic choice."""
    session = _session()
    session.automatic, session.choice = session.automatic | set(names), None


def current_choice() -> Choice | None:
    return _session().choice


def choice_arguments() -> tuple[int | None, str, dict[str, Any]]:
    """The `r`, `method` and `options` with which to call `choose` for this visitor."""
    session = _session()
    given = {k: v for k, v in asdict(session.settings).items() if k not in session.automatic}
    return given.pop("r", None), given.pop("method", AUTO), given


def make_choice(*, first: bool) -> None:
    """Make the automatic choice if it is due, and start the run again so that the sidebar has it.

    With `first`, any sound fit will do for now.
    """
    session = _session()
    if not session.automatic or (session.choice and (first or session.choice.final)):
        return
    with progress_bar() as show:
        arguments = choice_arguments()
        choice = choose(session.dataset, session.subset, results(), show, *arguments, first=first)
    session.choice, session.settings = choice, choice.fit.settings
    st.rerun()


def current_analysis() -> Analysis:
    """The fit that the sidebar describes. Shows progress if it has to be made."""
    session = _session()
    held = [session.analysis, st.session_state.get("_restored")]
    wanted = (session.subset, session.settings)
    found = next((a for a in held if a and (a.subset, a.fit.settings) == wanted), None)
    # One element either way, so that the rest of the page keeps its place and is not redrawn.
    with st.empty():
        make_choice(first=True)
        analysis = found or analysis_for(session.dataset, *wanted)
    if session.choice:
        analysis = replace(analysis, reason=session.choice.reason)
    names = _carried_names(session.named, analysis.fit)
    session.analysis = replace(analysis, names=names, cache=_SharedResults(session))
    return session.analysis


def rename_patterns(names: Sequence[str]) -> None:
    """Name the patterns of the current fit. A blank gives the default name back."""
    session = _session()
    if session.analysis:
        session.named = session.analysis = session.analysis.rename(names)


def _carried_names(named: Analysis | None, fit: Fit) -> tuple[str, ...]:
    """Names follow their patterns, whose order may change with r or the method."""
    if named is None or named.fit.axes.shape[1:] != fit.axes.shape[1:]:
        return ()
    if named.fit is fit:
        return named.names
    pairs = zip(named.fit.loadings, fit.loadings, strict=True)
    cosines = np.min([np.abs(old.T @ new) for old, new in pairs], axis=0)
    names = [""] * fit.r
    for i, j in enumerate(cosines.argmax(axis=1)):
        alike = cosines[i, j] >= _SAME_PATTERN_COSINE and cosines[:, j].argmax() == i
        if alike and named.names[i] != default_name(i):
            names[j] = named.names[i]
    return tuple(names)


def cached(key: Hashable, compute: Callable[[], T]) -> T:
    """`compute()`, once for all visitors. Never change the result.

    `key` must hold all that the result depends on: `analysis.key` or `dataset.digest`, not names.
    """
    return CACHE.get(key, compute, waiting=_let_streamlit_interrupt)


def cached_task(key: Hashable, text: str, compute: Callable[[Callback], T]) -> T:
    """`cached`, under a progress bar. `compute` is given its callback."""
    with progress_bar(text) as show:

        def start() -> T:
            show(Progress(text))
            return compute(show)

        return CACHE.get(key, start, waiting=lambda: show(Progress(text)))


def _let_streamlit_interrupt() -> None:
    # Streamlit stops a superseded run only when that run next touches it.
    if get_script_run_ctx(suppress_warning=True):  # A download runs outside any script.
        st.session_state.get("_session")


class _SharedResults(ResultCache):
    """Keeps an analysis' results in the cache of all visitors."""

    def __init__(self, session: _Session) -> None:
        # Not the session itself, or a cached analysis would keep its visitor's data alive.
        self._session = weakref.ref(session)

    def get(self, analysis: Fitted, key: Hashable, compute: Callable[[], T]) -> T:
        return cached((analysis.key, key), compute)

    def moments(self, analysis: Fitted) -> Moments:
        center = analysis.fit.settings.center
        return self.moments_for(analysis.dataset, analysis.subset, center)

    def for_series(
        self, dataset: Dataset, subset: Subset, key: Hashable, compute: Callable[[], T]
    ) -> T:
        return cached((dataset.digest, subset, key), compute)

    def series_for(self, dataset: Dataset, subset: Subset) -> xr.DataArray:
        return cached(("series", dataset.digest, subset), lambda: dataset.select(subset))

    def moments_for(self, dataset: Dataset, subset: Subset, center: bool) -> Moments:
        return _moments(self._session(), dataset, subset, center)

    def fit_for(
        self, dataset: Dataset, subset: Subset, settings: Settings, callback: Callback
    ) -> Fit:
        def compute() -> Fit:
            callback(Progress("Reading the data"))
            moments = self.moments_for(dataset, subset, settings.center)
            try:
                return estimate(moments, settings, callback)
            finally:
                CACHE.remeasure(_moments_key(dataset, subset, settings.center))

        key = ("fit", dataset.digest, subset, settings)
        return CACHE.get(key, compute, waiting=lambda: callback(Progress("Fitting")))


def results() -> ResultCache:
    """The cache of all visitors. Any thread may use it."""
    return _SharedResults(_session())


def moments_for(dataset: Dataset, subset: Subset, center: bool = False) -> Moments:
    """The reader of these time steps, with every spectrum found so far."""
    return _moments(_session(), dataset, subset, center)


def _moments(session: _Session | None, dataset: Dataset, subset: Subset, center: bool) -> Moments:
    key = _moments_key(dataset, subset, center)

    def read() -> Moments:
        series = cached(("series", dataset.digest, subset), lambda: dataset.select(subset))
        return Moments(series, center=center)

    if session is None:
        return cached(key, read)
    moments = session.moments.get(key) or cached(key, read)
    if dataset is session.dataset and (subset, center) == (session.subset, session.settings.center):
        session.moments = {key: moments}
    return moments


def _moments_key(dataset: Dataset, subset: Subset, center: bool) -> Hashable:
    return ("moments", dataset.digest, subset, center)


def current_moments() -> Moments:
    session = _session()
    return moments_for(session.dataset, session.subset, session.settings.center)


def fit_for(dataset: Dataset, subset: Subset, settings: Settings) -> Fit:
    """Any fit, shared between visitors. Shows progress, and a new click abandons it."""
    with progress_bar(settings=settings) as show:
        if "digest" not in vars(dataset):
            show(Progress("Preparing the data"))
        # Read now, so that no later change of page has to go through the data.
        _ = dataset.summary
        return results().fit_for(dataset, subset, settings, show)


def analysis_for(dataset: Dataset, subset: Subset, settings: Settings) -> Analysis:
    """`fit_for`, with the data that it was fitted to."""
    fit = fit_for(dataset, subset, settings)
    series = moments_for(dataset, subset, settings.center).series
    return Analysis(dataset, subset, series, fit, reason=reason_for(dataset, subset, settings))
