"""The current model, of which the workspace holds the only copy, and its study, choice and fit."""

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import asdict, replace
from typing import Any

import streamlit as st

from tfmcp.data.calendar import Subset
from tfmcp.data.dataset import Dataset
from tfmcp.data.preparation import Step
from tfmcp.data.views import VIEWS
from tfmcp.errors import InputError
from tfmcp.estimators.methods import METHODS
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.model import Fit, Settings
from tfmcp.progress import Callback, Progress
from tfmcp.selection.automatic import AUTO, CHOSEN, Decision, choose, is_chosen
from tfmcp.selection.start import opening_view, reason_for
from tfmcp.study import Study
from tfmcp.ui.core import ahead
from tfmcp.ui.core.progress import progress_bar
from tfmcp.ui.core.results import QUEUE, shared_study
from tfmcp.ui.core.state.session import current_session, first_model, workspace
from tfmcp.ui.core.state.words import names_for, wording_of
from tfmcp.workspace.model import Chosen, ModelChoices


def current_subset() -> Subset:
    return workspace().model.subset


def current_settings() -> Settings:
    return workspace().model.settings


def automatic_settings() -> frozenset[str]:
    """The settings that are left to the automatic choice. Until `current_choice` is made, their
    values in `current_settings` only stand in."""
    return workspace().model.automatic


def current_choice() -> Chosen | None:
    own = workspace()
    return own.model.chosen if own.fit(own.model) else None


def choice_arguments() -> tuple[int | None, str, dict[str, Any]]:
    """The `r`, `method` and `options` with which to call `choose` for this visitor."""
    model = workspace().model
    given = {k: v for k, v in asdict(model.settings).items() if k not in model.automatic}
    return given.pop("r", None), given.pop("method", AUTO), given


def set_subset(subset: Subset) -> None:
    if subset != current_subset():
        _change(subset=subset)


def update_settings(**changes: Any) -> None:
    """Change fields of the fit's `Settings`. The sidebar follows."""
    left = automatic_settings() - set(changes)
    # Of r and the method, changing one must not change the other under the visitor's hands.
    if (changes.keys() & {"r", "method"} and current_choice()) or not left & {"r", "method"}:
        left = frozenset()
    if "method" in changes and METHODS[changes["method"]].non_negative:
        changes = {"center": False, **changes}
    _change(settings=replace(current_settings(), **changes), automatic=left)


def leave_open(*names: str) -> None:
    """Hand these settings back to the automatic choice."""
    _change(automatic=automatic_settings() | set(names))


def is_view_due() -> bool:
    """As in `analyze`, the view is chosen only along with r and the method."""
    return workspace().model.view_is == "open" and {"r", "method"} <= automatic_settings()


def set_view(view: str) -> None:
    """The patterns of another view are other patterns, so their number is chosen afresh."""
    plain = workspace().plain
    steps = tuple(VIEWS[view](plain.series))
    model = first_model(plain) if view == "level" and "r" in plain.preset else None
    settings, left = (model.settings, ()) if model else (current_settings(), CHOSEN)
    _change(view_steps=steps, view_is="given", settings=settings, automatic=frozenset(left))


def set_view_steps(steps: Sequence[Step]) -> None:
    """Undo or change what the view did. Steps that cannot be taken change nothing."""
    plain = workspace().plain
    plain.with_steps([*plain.steps, *steps])
    _change(view_steps=tuple(steps), view_is="given")


def _change(**changes: Any) -> None:
    """The automatic choice rests on all the others, so it is dropped."""
    own = workspace()
    own.set_model(replace(own.model, chosen=None, **changes))
    own.is_edited = True


def take_up() -> None:
    """Start a run: take in what other tabs have done, and save what a click has just changed."""
    workspace().refresh()
    # A choice that is at hand reaches the sidebar at once, on a page that needs no fit too.
    if _is_choice_due() and not is_view_due() and workspace().dataset.is_read:
        study, model, arguments = current_study(), workspace().model, choice_arguments()
        with suppress(InputError):  # A page that needs the fit says why.
            if is_chosen(study, *arguments):
                _keep(study, model, choose(study, *arguments))
    workspace().save()


def current_study() -> Study:
    """The current time steps, with all that any visitor has computed from them."""
    session = current_session()
    wanted = session.workspace.dataset, session.workspace.model.subset
    if session.study is None or (session.study.dataset, session.study.subset) != wanted:
        session.study = shared_study(*wanted)
    return session.study


def _is_choice_due() -> bool:
    return bool(automatic_settings()) and not current_choice()


def _keep(study: Study, model: ModelChoices, found: Decision | Fit) -> None:
    """A run that a click has replaced may end after its successor has changed the model."""
    own = workspace()
    if own.dataset is not study.dataset or own.model != model:
        return
    if isinstance(found, Decision):
        model = replace(model, settings=found.settings, chosen=Chosen(found.reason, found.sound))
        found = study.fit(found.settings)
    own.set_model(model, found)


def make_choice() -> None:
    """Make the automatic choice if it is due, and run again so that the sidebar has it."""
    if not _is_choice_due():
        return
    study, model, is_view_open = current_study(), workspace().model, is_view_due()
    r, method, options = choice_arguments()

    def search(callback: Callback) -> Study:
        found = study.reporting_to(callback)
        found = opening_view(found, options) if is_view_open else found
        choose(found, r, method, options)
        return found

    with progress_bar() as show:
        key = study.key, repr(study.dataset.preset), is_view_open, r, method, *options.items()
        QUEUE.watch(key, search, show, needed=True, short=not is_view_open)
        steps = search(show).dataset.view_steps  # From the cache, or else it raises the cause.
        if not is_view_open:
            _keep(study, model, choose(study, r, method, options))
        elif (own := workspace()).dataset is study.dataset and own.model == model:
            own.set_model(replace(model, view_steps=steps, view_is="automatic"))
    st.rerun()


def current_analysis() -> ScaledFit:
    """The fit that the sidebar describes. Shows progress if it has to be made."""
    session, study, model = current_session(), current_study(), workspace().model
    # One element either way, so that the rest of the page keeps its place and is not redrawn.
    with st.empty():
        make_choice()
        if fit := session.workspace.fit(model):
            _read(study.dataset)
        else:
            fit = fit_for(study.dataset, model.subset, model.settings)
    _keep(study, model, fit)
    choice = current_choice()
    reason = choice.reason if choice else reason_for(study.dataset, model.subset, model.settings)
    session.analysis = ScaledFit(
        study, fit, names_for(fit), reason, wording=wording_of(workspace())
    )
    return session.analysis


def prepare_other_pages() -> None:
    """Work ahead for the fit on show, once it is the one that stays."""
    session, own = current_session(), workspace()
    analysis = session.analysis
    if _is_choice_due() or not analysis or analysis.fit is not own.fit(own.model):
        return
    if session.prepared != (wanted := (analysis.key, own.model.automatic)):
        session.prepared = wanted
        ahead.prepare_pages(own.tab, analysis, own.model.automatic)


def fit_for(dataset: Dataset, subset: Subset, settings: Settings) -> Fit:
    """Any fit, shared between visitors. Shows progress, and a new click abandons it."""
    with progress_bar(settings=settings) as show:
        _read(dataset, show)
        study = current_study()
        if (dataset, subset) != (study.dataset, study.subset):
            study = shared_study(dataset, subset)
        return study.reporting_to(show).fit(settings)


def _read(dataset: Dataset, show: Callback | None = None) -> None:
    """Now, so that no later change of page has to go through the data."""
    if not dataset.is_read:
        with nullcontext(show) if show else progress_bar() as report:
            report(Progress("Preparing the data"))
            _ = dataset.digest, dataset.summary
