"""One browser tab's copy of the index, kept in step with the folder."""

import json
import logging
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures import wait as wait_for
from typing import Any

from tfmcp.errors import InputError
from tfmcp.io.damage import explaining_full_disk
from tfmcp.workspace import index
from tfmcp.workspace.contents import Cached, RecordStore, Sources
from tfmcp.workspace.folder import Folder, Problems, Saver
from tfmcp.workspace.index import Record

_LOG = logging.getLogger(__name__)


class WorkingCopy:
    """Changes are made in memory, and `save` merges them into the folder.

    With no folder, the work lasts as long as this object.
    """

    def __init__(
        self,
        folder: Folder | None,
        tab: str,
        sources: Sources,
        cached: Cached = lambda _, compute: compute(),
    ) -> None:
        self.folder = folder
        self.tab = tab
        self.is_edited = False
        """Whether there is anything to keep. A mere look at a sample writes nothing."""
        self.problem = ""
        """Why nothing can be saved, if that is so."""
        self._problems: Problems = {}
        self._contents = RecordStore(folder.path if folder else None, sources, cached)
        self._saver = folder and Saver(folder)
        # What this tab last knew to be on disk, and that with its own changes.
        self._base, self._mine = index.empty(), index.empty()
        self._stamp: object = None
        self._view: Record | None = None
        self._lock = threading.RLock()
        self._writing = ThreadPoolExecutor(1, thread_name_prefix="workspace")
        self._last_save: Future[None] | None = None
        self.refresh()

    @property
    def current(self) -> str | None:
        """None at first, and after the data set on show has been deleted."""
        key = self._view and self._view["dataset"]
        return key if isinstance(key, str) and key in self._mine["datasets"] else None

    def _can_be_saved(self, key: str) -> bool:
        failed = not self.folder or self.problem or ("datasets", key) in self._problems
        return key in self._base["datasets"] or not failed

    def delete_all(self) -> None:
        """This also starts again where the index cannot be read."""
        self.wait()
        with self._lock:
            if self.folder and self.folder.stamp():
                with self.folder.locked():
                    self.folder.write(index.empty())
            self._base, self._mine = index.empty(), index.empty()
            self.problem, self._problems = "", {}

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
                self._mine = as_stored(index.merge(self._base, self._mine, theirs))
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
            base, mine, writers = self._base, as_stored(self._mine), self._writers()
        try:
            with explaining_full_disk(saver.folder.path), saver.folder.locked():
                saved, problems = saver.save(base, mine, writers)
        except InputError as error:
            self.problem = str(error)
        except OSError as error:
            self.problem = (
                f"The folder for workspaces cannot be written ({error.strerror}). Set "
                "TFMCP_WORKSPACE_DIR to one that can."
            )
        except Exception:
            _LOG.exception("A workspace could not be saved.")
            self.problem = "Saving failed, and the server's log says why."
        else:
            with self._lock:
                self._base, self._problems, self.problem = saved, problems, ""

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


def as_stored(value: Any) -> Any:
    """Through JSON, so that what is compared is what would be read back."""
    return json.loads(json.dumps(value, default=lambda number: number.item()))
