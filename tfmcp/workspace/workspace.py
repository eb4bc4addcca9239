"""A workspace as one browser tab sees it."""

import json
import logging
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures import wait as wait_for
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tfmcp.data.dataset import Dataset
from tfmcp.errors import InputError
from tfmcp.model import Fit
from tfmcp.workspace import index
from tfmcp.workspace.contents import Cached, Contents, Sources
from tfmcp.workspace.folder import Folder
from tfmcp.workspace.index import Record
from tfmcp.workspace.model import Model
from tfmcp.workspace.saving import Saver

_MOST_TABS = 20
_MOST_FORMS = 3
_MOST_UNSAVED = 5
_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Entry:
    """What can be said of a data set without reading it."""

    id: str
    name: str
    added: float
    used: float
    source: str | None
    """The shared data set that it is, unchanged."""
    files: frozenset[str]


def _uncached(_: object, compute: Any) -> Any:
    return compute()


class Workspace:
    """Changes are made in memory, and `save` merges them into the folder.

    Tabs share data sets, names and kept fits. Each has its own current data set and model. With
    no folder, the workspace lasts as long as this object.
    """

    def __init__(
        self, folder: Folder | None, tab: str, sources: Sources, cached: Cached = _uncached
    ) -> None:
        self.folder = folder
        self.tab = tab
        self.is_edited = False
        """Whether there is anything to keep. A mere look at a sample writes nothing."""
        self.problem = ""
        """Why nothing can be saved, if that is so."""
        self._problems: dict[tuple[str, str], str] = {}
        self._contents = Contents(folder.path if folder else None, sources, cached)
        self._saver = folder and Saver(folder)
        # What this tab last knew to be on disk, and that with its own changes.
        self._base, self._mine = index.empty(), index.empty()
        self._stamp: object = None
        self._view: Record | None = None
        self._renamed: tuple[Dataset, Dataset] | None = None
        self._lock = threading.RLock()
        self._writing = ThreadPoolExecutor(1, thread_name_prefix="workspace")
        self._last_save: Future[None] | None = None
        self.refresh()

    # The data sets

    def entries(self) -> list[Entry]:
        """The one that was used last comes first."""
        with self._lock:
            entries = [
                Entry(
                    key,
                    record["name"],
                    record["added"],
                    record["used"],
                    None if "labels" in record["data"] else record["data"]["source"],
                    frozenset(index.files_of(record)),
                )
                for key, record in self._mine["datasets"].items()
            ]
        return sorted(entries, key=lambda entry: -entry.used)

    @property
    def current(self) -> str | None:
        """None at first, and after the data set on show has been deleted."""
        key = self._view and self._view["dataset"]
        return key if isinstance(key, str) and key in self._mine["datasets"] else None

    def last_shown(self) -> str | None:
        """The data set that this tab showed when its work was last saved."""
        key = self._mine["tabs"].get(self.tab, {}).get("dataset")
        return key if key in self._mine["datasets"] else None

    def add(self, dataset: Dataset, model: Model, source: str | None = None) -> None:
        """Add a data set and show it. The values of a shared `source` are never copied."""
        self._add(dataset.name, self._contents.describe(dataset, source), model.to_json(), {})
        self.is_edited |= not source
        # What cannot be saved stays in memory, which has to have a bound.
        unsaved = [e.id for e in self.entries() if not e.source and not self._can_be_saved(e.id)]
        for key in unsaved[_MOST_UNSAVED:]:
            self.delete(key)

    def _can_be_saved(self, key: str) -> bool:
        failed = not self.folder or self.problem or ("datasets", key) in self._problems
        return key in self._base["datasets"] or not failed

    def _add(self, name: str, data: Record, model: Record, choices: Record) -> None:
        # Two tabs that each open a sample must come to one entry.
        key = data["source"] if "labels" not in data else index.new_id()
        with self._lock:
            record = {"name": name, "added": time.time(), "data": data, "choices": choices}
            self._mine["datasets"][key] = record
            self._show(key, model)

    def select(self, key: str) -> None:
        """Show a data set. If it cannot be read, nothing changes."""
        record = self._mine["datasets"][key]
        own = self._mine["tabs"].get(self.tab, {})
        model = own["model"] if own.get("dataset") == key else record["model"]
        try:
            dataset = self._contents.dataset(record["data"])
            Model.from_json(model)
        except (InputError, LookupError, TypeError) as error:
            why = error if isinstance(error, InputError) else "Its settings are damaged."
            raise InputError(f"{record['name']} cannot be opened. {why}") from error
        with self._lock:
            if "labels" not in record["data"]:  # A new version may bring another sample.
                record["data"] = self._contents.describe(dataset, record["data"]["source"])
            self._show(key, model)

    def _show(self, key: str, model: Record) -> None:
        self._view = {"dataset": key, "model": model, "used": time.time()}
        self._mine["datasets"][key] |= {"model": model, "used": time.time()}
        self._set_for_tab("tabs", self._view, _MOST_TABS)

    def _set_for_tab(self, section: str, record: Record, most: int) -> None:
        tabs = self._mine[section]
        tabs[self.tab] = record
        for old in sorted(tabs, key=lambda tab: -tabs[tab]["used"])[most:]:
            del tabs[old]

    @property
    def _record(self) -> Record:
        return self._mine["datasets"][self.current]

    @property
    def dataset(self) -> Dataset:
        name, found = self._record["name"], self._contents.dataset(self._record["data"])
        if found.name == name:
            return found
        if not (self._renamed and self._renamed[0] is found and self._renamed[1].name == name):
            self._renamed = found, found.with_name(name)
        return self._renamed[1]

    def shows(self, dataset: Dataset) -> bool:
        """Whether this is the current data set, as it stands now. Nothing is read."""
        if not self.current or self._record["name"] != dataset.name:
            return False
        return self.is_renamed(dataset)

    def is_renamed(self, dataset: Dataset) -> bool:
        """Whether it differs from the current data set in its name at most."""
        held = self._contents.held(self._record["data"])
        return held is not None and all(
            getattr(held, part) is getattr(dataset, part) for part in ("raw", "zones", "steps")
        )

    def revise(self, dataset: Dataset, same_series: bool = False) -> None:
        """Give the current values other labels, steps or zones. A shared source gets a new entry.

        With `same_series` only the zones differ, so the fits still hold.
        """
        with self._editing() as record:
            data = self._contents.revise(record["data"], dataset)
            if same_series:
                data["series"] = _series_id(record["data"])
            if "labels" not in record["data"]:
                self._add(record["name"], data, self._model, dict(record["choices"]))
                self._record.update(
                    {key: record[key] for key in ("names", "opened") if key in record}
                )
            else:
                record["data"] = data

    def rename(self, key: str, name: str) -> None:
        with self._lock:
            if (name := " ".join(name.split())) and key in self._mine["datasets"]:
                self._mine["datasets"][key]["name"] = name
                self.is_edited = True

    def delete(self, key: str) -> None:
        with self._lock:
            self._mine["datasets"].pop(key, None)
            tabs = self._mine["tabs"]
            self._mine["tabs"] = {tab: view for tab, view in tabs.items() if view["dataset"] != key}

    def delete_all(self) -> None:
        """This also starts again where the index cannot be read."""
        self.wait()
        with self._lock:
            if self.folder and self.folder.stamp():
                with self.folder.locked():
                    self.folder.write(index.empty())
            self._base, self._mine = index.empty(), index.empty()
            self.problem, self._problems = "", {}

    @contextmanager
    def _editing(self) -> Iterator[Record]:
        with self._lock:
            yield self._record
            self.is_edited = True

    # The model, the fits and the names of the current data set

    @property
    def _model(self) -> Record:
        return self._view["model"] if self._view else {}

    @property
    def model(self) -> Model:
        return Model.from_json(self._model)

    def set_model(self, model: Model, fit: Fit | None = None) -> None:
        """`fit` is what the model gives on the current data. Without one, the old one is held."""
        with self._lock:
            held = self._reference(fit, model) if fit else self._model.get("fit")
            new = _copy({**model.to_json(), "fit": held})
            if new != self._model:
                self._show(str(self.current), new)

    def _reference(self, fit: Fit, model: Model) -> Record:
        return {
            "file": self._contents.file_of(fit),
            "data": _series_id(self._record["data"]),
            "subset": _copy(model.subset.to_json()),
        }

    def fit(self, model: Model) -> Fit | None:
        """A stored fit of the current data, with this subset and these settings."""
        record = self._record
        wanted = _series_id(record["data"]), _copy(model.subset.to_json())
        for held in (self._model.get("fit"), record.get("opened"), record.get("names")):
            if held and (held["data"], held["subset"]) == wanted:
                with suppress(InputError):  # It can be made again.
                    if (fit := self._contents.fit(held["file"])).settings == model.settings:
                        return fit
        return None

    def set_opened(self, fit: Fit) -> None:
        """Hold the fit of a saved analysis, so that its settings always lead back to it."""
        with self._lock:
            self._record["opened"] = self._reference(fit, self.model)

    def names(self) -> tuple[Fit, tuple[str, ...]] | None:
        """The fit whose patterns were last named, and their names."""
        if named := self._record.get("names"):
            with suppress(InputError):
                return self._contents.fit(named["file"]), tuple(named["names"])
        return None

    def set_names(self, fit: Fit, names: Sequence[str]) -> None:
        with self._editing() as record:
            record["names"] = {**self._reference(fit, self.model), "names": list(names)}

    def kept_fits(self) -> dict[str, tuple[str, Fit]]:
        found = {}
        for key, kept in list(self._mine["kept"].items()):
            with suppress(InputError):
                found[key] = kept["label"], self._contents.fit(kept["file"])
        return found

    def keep_fit(self, key: str, label: str, fit: Fit) -> None:
        with self._editing():
            self._mine["kept"][key] = {"label": label, "file": self._contents.file_of(fit)}

    def forget_fit(self, key: str) -> None:
        with self._editing():
            self._mine["kept"].pop(key, None)

    def recall(self, name: str, default: Any = None) -> Any:
        choices = self._record["choices"]
        return _copy(choices[name]) if name in choices else default

    def remember(self, name: str, value: Any) -> None:
        """Keep a JSON value with the current data set."""
        if _copy(value) != self.recall(name):
            with self._editing() as record:
                record["choices"][name] = _copy(value)

    # The unfinished import

    def forms(self) -> dict[str, Record]:
        """By tab, the newest first. `choices` holds the answers."""
        with self._lock:
            forms = _copy(self._mine["forms"])
        return dict(sorted(forms.items(), key=lambda item: -item[1]["used"]))

    def set_form(self, boxes: Record, choices: Record, paths: Mapping[str, Path]) -> None:
        """`boxes` names uploaded files, and `paths` says where each of them is now."""
        with self._lock:
            self._contents.uploads = dict(paths)
            form, old = _copy({"boxes": boxes, "choices": choices}), self._mine["forms"]
            if not boxes:
                old.pop(self.tab, None)
            elif any(old.get(self.tab, {}).get(part) != form[part] for part in form):
                self._set_for_tab("forms", {**form, "used": time.time()}, _MOST_FORMS)
                self.is_edited = True

    def take_form(self, tab: str) -> None:
        """Go on in this tab with the import that another began."""
        with self._lock:
            if form := self._mine["forms"].pop(tab, None):
                self._mine["forms"][self.tab] = form

    # The folder

    @property
    def is_on_disk(self) -> bool:
        return bool(self._base["datasets"])

    @property
    def is_saving(self) -> bool:
        return bool(self._last_save and not self._last_save.done())

    def why_unsaved(self, key: str | None) -> str:
        """Why a data set's latest changes are not on disk, if they are not."""
        return self.problem or self._problems.get(("datasets", str(key)), "")

    def unsaved_parts(self) -> dict[str, str]:
        """Likewise for "kept" fits and "forms"."""
        return {part: why for (part, _), why in self._problems.items() if part in ("kept", "forms")}

    def refresh(self) -> None:
        """Take in what other tabs have saved."""
        if not self.folder or self.is_saving:
            return
        self.folder.touch()
        if (stamp := self.folder.stamp()) == self._stamp:
            return
        with self._lock:
            try:
                theirs = self.folder.read()
            except InputError as error:
                self.problem = str(error)
                return
            if stamp is None:
                self._start_again()
            else:
                self._mine = _copy(index.merge(self._base, self._mine, theirs))
            self._base, self._stamp = theirs, stamp

    def _start_again(self) -> None:
        """The folder has gone under an open tab. What the tab still holds is saved anew."""
        held = self._writers().keys()
        for section in ("datasets", "kept", "forms"):
            self._mine[section] = {
                key: record
                for key, record in self._mine[section].items()
                if index.files_of(record.get("data", record)) <= held
            }
        self._mine["tabs"] = {self.tab: self._view} if self.current else {}

    def save(self) -> None:
        """Start to save what has changed, on another thread."""
        with self._lock:
            self._release()
            if not self._saver or self._mine == self._base or not (self.is_edited or self._stamp):
                return
            # A save that has not started yet would write nothing that this one does not.
            if self._last_save:
                self._last_save.cancel()
            self._last_save = self._writing.submit(self._save, self._saver)

    def wait(self, seconds: float | None = None) -> bool:
        """Whether saving has ended within this time."""
        with self._lock:
            last = self._last_save
        return not last or not wait_for([last], seconds).not_done

    def _save(self, saver: Saver) -> None:
        with self._lock:
            base, mine, writers = self._base, _copy(self._mine), self._writers()
        try:
            outcome = saver.save(base, mine, writers)
        except InputError as error:
            self.problem = str(error)
        except Exception:
            _LOG.exception("A workspace could not be saved.")
            self.problem = "Saving failed, and the server's log says why."
        else:
            with self._lock:
                self._base, self._problems, self.problem = outcome.saved, outcome.problems, ""

    def _writers(self) -> dict[str, Any]:
        records = self._mine["datasets"].values()
        return self._contents.writers([r["data"] for r in records if "labels" in r["data"]])

    def _release(self) -> None:
        """Let go of what is on disk and not on show."""
        saved = self._base["datasets"]
        held = [
            record
            for key, record in self._mine["datasets"].items()
            if key == self.current or record != saved.get(key)
        ]
        fits = index.files_of([*held, self._view, self._mine["kept"]])
        self._contents.keep_only({record["data"]["id"] for record in held}, fits)
        if self._renamed and not any(record["name"] == self._renamed[1].name for record in held):
            self._renamed = None


def _series_id(data: Record) -> str:
    return str(data.get("series", data["id"]))


def _copy(value: Any) -> Any:
    """Through JSON, so that what is compared is what would be read back."""
    return json.loads(json.dumps(value, default=lambda number: number.item()))
