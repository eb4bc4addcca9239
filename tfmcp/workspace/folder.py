"""One workspace on disk: its index, its files, its lock and its size.

A save writes new files first, then replaces the index in one rename, and only then deletes what
the index no longer names. So a kill at any moment leaves either the old workspace or the new one.
"""

import json
import os
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

from filelock import FileLock, Timeout

from tfmcp.data.limits import describe_bytes
from tfmcp.errors import InputError
from tfmcp.io.files import atomic_path, retry_while_busy
from tfmcp.workspace import index
from tfmcp.workspace.index import Index, Record

_INDEX, _LOCK = "workspace.json", "lock"
_DAY = 86_400
_SECONDS_BEFORE_RETRY = 300

Problems: TypeAlias = dict[tuple[str, str], str]
"""Why a record could not be saved, by its section and key."""


class Writer(NamedTuple):
    write: Callable[[Path], None]
    at_least: int = 0
    """Bytes that the file is sure to take."""


@dataclass(frozen=True)
class Folder:
    path: Path
    max_bytes: int
    days: float | None = None
    """How long it is kept after its last use. None is for ever."""
    shared_room: Callable[[int], bool] = field(default=lambda _: True, compare=False)
    """Whether all workspaces together may grow by so many bytes."""

    def stamp(self) -> tuple[int, int, int] | None:
        """What changes with each save. None until the first."""
        try:
            status = (self.path / _INDEX).stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns, status.st_size

    def read(self) -> Index:
        try:
            found = json.loads(retry_while_busy((self.path / _INDEX).read_bytes))
            if found["format"] > index.FORMAT:
                raise InputError(
                    f"The workspace is in format {found['format']}, and this version of tfmcp "
                    f"reads up to {index.FORMAT}. Update tfmcp."
                )
            if not _is_whole(found):
                raise ValueError
            index.migrate(found)
        except (FileNotFoundError, NotADirectoryError):
            return index.empty()
        except InputError:
            raise
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(
                "The list of your saved work cannot be read. Restore it from a backup, or delete "
                "everything under Manage to start again."
            ) from error
        return dict(found)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold this from reading the index to writing it. It works across processes too."""
        for folder in (self.path.parent, self.path):
            folder.mkdir(0o700, parents=True, exist_ok=True)
        with FileLock(self.path / _LOCK):
            yield

    def write(self, new: Index) -> None:
        with atomic_path(self.path / _INDEX) as draft:
            draft.write_text(json.dumps(new, separators=(",", ":")), encoding="utf-8")
        self.keep_only(index.files_of(new))

    def keep_only(self, names: set[str]) -> None:
        for name in self.sizes().keys() - names:
            with suppress(OSError):  # Windows cannot delete a file that is being read.
                (self.path / name).unlink()

    def add(self, name: str, writer: Writer, room: int) -> int:
        """Write a file if it takes at most `room` bytes, and give its size."""
        self._check_room(writer.at_least, room, writer.at_least)
        with atomic_path(self.path / name) as draft:
            writer.write(draft)
            size = draft.stat().st_size
            self._check_room(size, room, size - writer.at_least)
        return size

    def _check_room(self, size: int, room: int, growth: int) -> None:
        if size > room:
            raise InputError(
                f"It takes {describe_bytes(size)}, and {describe_bytes(max(room, 0))} of your "
                f"{describe_bytes(self.max_bytes)} are free. Delete another data set, or save "
                "this one from the Export page."
            )
        if not self.shared_room(growth):
            raise InputError(
                "The server has no room for more saved work. Save yours from the Export page."
            )

    def sizes(self) -> dict[str, int]:
        """The bytes of each file but the index."""
        sizes = {}
        with suppress(OSError), os.scandir(self.path) as entries:
            for entry in entries:
                if index.FILE_NAME.fullmatch(entry.name):
                    with suppress(OSError):
                        sizes[entry.name] = entry.stat().st_size
        return sizes

    def touch(self) -> None:
        """Count this moment as a use."""
        with suppress(OSError):
            os.utime(self.path)

    def delete_if_expired(self) -> None:
        with suppress(OSError, Timeout):
            # Each save changes the folder's time too.
            if self.days is not None and time.time() - self.path.stat().st_mtime > self.days * _DAY:
                with FileLock(self.path / _LOCK, timeout=0):
                    # The index first, so that a kill leaves no workspace with files missing.
                    (self.path / _INDEX).unlink(missing_ok=True)
                    shutil.rmtree(self.path, ignore_errors=True)


def _is_whole(found: Index) -> bool:
    """Whether every record is complete, and names no file but the workspace's own."""
    return all(map(index.FILE_NAME.fullmatch, index.files_of(found))) and all(
        required <= record.keys()
        for section, required in index.SECTIONS.items()
        for record in found[section].values()
    )


class Saver:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        # A large file that was refused is not written again at every click.
        self._refused: dict[str, tuple[str, set[str], float]] = {}
        """By file: why, the data whose deletion would make room, and when to try again anyway."""

    def save(
        self, base: Index, mine: Index, writers: Mapping[str, Writer]
    ) -> tuple[Index, Problems]:
        """Save the changes from `base` to `mine`, and give `mine` less those that could not be.

        Call it with the folder locked.
        """
        theirs = self.folder.read()
        merged = index.merge(base, mine, theirs)
        self.folder.keep_only(index.files_of(merged) | index.files_of(theirs))
        sizes, wanted = self.folder.sizes(), index.files_of(merged)
        saved = {**mine, **{name: dict(mine[name]) for name in index.SECTIONS}}
        problems: Problems = {}
        for section in index.SECTIONS:
            for key, record in list(merged[section].items()):
                if record == theirs[section].get(key):
                    continue
                if section == "tabs" and record["dataset"] not in merged["datasets"]:
                    problem: str | None = ""
                else:
                    problem = self._add_files(record, writers, sizes, wanted)
                if problem is not None:
                    _take(merged, theirs, section, key)
                    _take(saved, base, section, key)
                    problems[section, key] = problem
        if merged == theirs:
            self.folder.keep_only(index.files_of(merged))
        else:
            self.folder.write(merged)
        return saved, problems

    def _add_files(
        self, record: Record, writers: Mapping[str, Writer], sizes: dict[str, int], wanted: set[str]
    ) -> str | None:
        """Write what the record needs, or say why that cannot be done."""
        # In reverse, the values come first, and they are the likeliest to be refused.
        for name in sorted((index.files_of(record) - sizes.keys()) & writers.keys(), reverse=True):
            room = self.folder.max_bytes - sum(sizes.get(file, 0) for file in wanted)
            data = {file for file in wanted & sizes.keys() if not file.startswith("fit-")}
            why, held, retry = self._refused.get(name, ("", data, 0.0))
            if held <= data and time.monotonic() < retry:
                return why
            try:
                sizes[name] = self.folder.add(name, writers[name], room)
            except InputError as error:
                self._refused[name] = str(error), data, time.monotonic() + _SECONDS_BEFORE_RETRY
                return str(error)
        return None


def _take(target: Index, source: Index, section: str, key: str) -> None:
    if key in source[section]:
        target[section][key] = source[section][key]
    else:
        target[section].pop(key, None)
