"""Unpack users' archives safely, and write files so that a failure leaves the old one whole."""

import gzip
import lzma
import os
import re
import secrets
import shutil
import sys
import tempfile
import time
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TypeVar

from filelock import FileLock

from tfmcp.data.limits import UNPACKED_BYTES, Limit, check_unpacked
from tfmcp.errors import InputError
from tfmcp.io.damage import explaining_full_disk, reading

T = TypeVar("T")

IS_WINDOWS = sys.platform == "win32"
DEVICE_NAME = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", re.I)
"""Names that stand for a device in any folder, and under any suffix."""
_WAITS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
MEMBERS = Limit("TFMCP_MAX_ARCHIVE_FILES", 20_000, "files")
_MAX_NESTING = 3
# zipfile raises RuntimeError for a password, and ValueError for damaged names and offsets.
ARCHIVE_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)
_SCRATCH, _NEW, _OLD, _LOCK = ".tfmcp-", "new", "old", "lock"
# A scratch folder without a lock, as version 0.1 made them, is abandoned after this long.
_UNLOCKED_SECONDS = 86_400


def retry_while_busy(action: Callable[..., T], *arguments: object) -> T:
    """Windows refuses to replace a file that is being read, and to read one that is being replaced.

    It reports both as a lack of rights, so `action` is tried for three seconds before that counts.
    """
    for seconds in _WAITS if IS_WINDOWS else ():
        try:
            return action(*arguments)
        except PermissionError:
            time.sleep(seconds)
    return action(*arguments)


class TemporaryFolder:
    """A temporary folder that is removed when nothing refers to it any more."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="tfmcp-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def safe_name(name: str) -> str:
    """`name` as one file name that is valid on every system and stays inside its folder."""
    name = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name)[-120:].rstrip(". ") or "_"
    return f"_{name}" if DEVICE_NAME.fullmatch(name) else name


def given_name(name: str) -> str:
    """A name without the mark that `safe_name` puts before that of a device, as in _con.csv."""
    return name.removeprefix("_") if DEVICE_NAME.fullmatch(name[1:]) else name


def paths_in(given: object) -> list[Path]:
    """From a path, or a list or tuple of them. Anything else holds none."""
    several = given if isinstance(given, list | tuple) else [given]
    paths = [Path(each).expanduser() for each in several if isinstance(each, str | os.PathLike)]
    return paths if len(paths) == len(several) else []


def first_bytes(path: Path, count: int = 65_536) -> bytes:
    """The start of a file, which tells its format better than its name does."""
    with path.open("rb") as file:
        return file.read(count)


def member_names(path: Path) -> list[str]:
    """The files in a zip, the file in a gzip, or else the file's own name. Unpacks nothing."""
    if path.suffix.lower() != ".zip":
        return [path.stem if path.suffix.lower() == ".gz" else path.name]
    with reading(path.name, ARCHIVE_DAMAGE), zipfile.ZipFile(path) as archive:
        return [member.filename for member in _members(archive, path)]


def unpack(path: Path, folder: Path, limit: Limit = UNPACKED_BYTES) -> list[Path]:
    """The files in a .zip or .gz, written under `folder`. Any other file stands for itself.

    Archives inside archives are unpacked too. Folders are kept, so the parts of a shapefile stay
    together, but no name can leave `folder` and a link becomes a plain file.
    """
    return _Unpacker(path.name, limit).unpack(path, folder, depth=0)


@dataclass
class _Unpacker:
    """Counts bytes and files across nested archives as they come, since headers can be wrong."""

    name: str
    limit: Limit
    n_bytes: int = 0
    n_files: int = 0

    def unpack(self, path: Path, folder: Path, depth: int) -> list[Path]:
        suffix = path.suffix.lower()
        if suffix not in (".zip", ".gz"):
            return [path]
        if depth == _MAX_NESTING:
            raise InputError(f"{self.name} has archives nested too deeply. Unpack it first.")
        with explaining_full_disk():
            folder.mkdir(parents=True, exist_ok=True)
            own = Path(tempfile.mkdtemp(dir=folder))
        try:
            with reading(path.name, ARCHIVE_DAMAGE):
                files = self._zip(path, own) if suffix == ".zip" else self._gzip(path, own)
            return [inner for file in files for inner in self.unpack(file, own, depth + 1)]
        except BaseException:
            shutil.rmtree(own, ignore_errors=True)
            raise

    def _gzip(self, path: Path, folder: Path) -> list[Path]:
        if not path.stat().st_size:
            raise EOFError("it is empty")
        with gzip.open(path) as source:
            return [self._write(source, folder / safe_name(path.stem))]

    def _zip(self, path: Path, folder: Path) -> list[Path]:
        files: list[Path] = []
        with zipfile.ZipFile(path) as archive:
            members = _members(archive, path)
            check_unpacked(
                self.n_bytes + sum(member.file_size for member in members), self.name, self.limit
            )
            for member in members:
                target = folder.joinpath(*map(safe_name, _parts(member.filename)))
                if target.exists():
                    target = folder / f"copy {len(files)}" / target.name
                with archive.open(member) as source:
                    files.append(self._write(source, target))
        return files

    def _write(self, source: IO[bytes] | gzip.GzipFile, target: Path) -> Path:
        self.n_files += 1
        MEMBERS.check(self.n_files, f"{self.name} holds at least", "Merge them into fewer.")
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as sink:
            while block := source.read(1 << 20):
                self.n_bytes += len(block)
                check_unpacked(self.n_bytes, self.name, self.limit)
                sink.write(block)
        return target


def _parts(name: str) -> list[str]:
    return [part for part in re.split(r"[/\\]", name) if part not in ("", ".", "..")]


def _members(archive: zipfile.ZipFile, path: Path) -> list[zipfile.ZipInfo]:
    """The real files of a zip, without folders and what operating systems leave in them."""
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir()
        and (parts := _parts(member.filename))
        and "__MACOSX" not in parts
        and not parts[-1].startswith(("._", "~$", ".DS_Store", "Thumbs.db"))
    ]
    if not members:
        raise InputError(f"{path.name} holds no files. Check that it is the right archive.")
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{path.name} needs a password. Unpack it first.")
    MEMBERS.check(len(members), f"{path.name} holds", "Merge them into fewer.")
    return members


def check_suffix(target: Path, suffixes: Sequence[str], in_words: str = "") -> str:
    """The suffix of a file to write, in lower case, if it is one of these."""
    if (suffix := target.suffix.lower()) not in suffixes:
        ends = in_words or " or ".join(suffixes)
        raise InputError(f"Cannot tell what to write to {target.name}. End the name in {ends}.")
    return suffix


def link_or_copy(source: Path, path: Path) -> None:
    with atomic_path(path) as draft:
        try:
            os.link(source, draft)
        except OSError:  # They are on different disks.
            shutil.copyfile(source, draft)


@contextmanager
def atomic_path(target: str | Path) -> Iterator[Path]:
    """A path to write a file or folder to, which replaces `target` only if the block succeeds.

    A link is followed, and what is replaced hands on its permissions.
    """
    target, real = Path(target), Path(os.path.realpath(target))
    is_reserved = IS_WINDOWS and DEVICE_NAME.fullmatch(target.name)
    if is_reserved or (real.exists() and not (real.is_file() or real.is_dir())):
        raise InputError(f"{target} is a device or a pipe. Choose the name of a file.")
    try:
        # Beside the target, because a rename is atomic only within one file system.
        with explaining_full_disk(real.parent), _scratch_folder(real.parent) as scratch:
            draft = scratch / _NEW / target.name
            yield draft
            _take_permissions(draft, real)
            if draft.is_dir() and real.is_dir():
                _swap_folders(draft, real, scratch / _OLD / real.name)
            else:
                _flush(draft)
                retry_while_busy(draft.replace, real)
    except OSError as error:
        # Errors without a system code, such as those of a download, are the caller's to explain.
        if error.errno is None or isinstance(error, ConnectionError | TimeoutError):
            raise
        raise InputError(
            f"Cannot write {target}: {error.strerror}. Choose a file name in a folder that "
            "exists and is writable."
        ) from error


@contextmanager
def _scratch_folder(parent: Path) -> Iterator[Path]:
    """Locked while in use. The system drops the lock of a killed process, which marks its folder
    as abandoned."""
    for other in parent.glob(f"{_SCRATCH}*"):
        with suppress(OSError, NotImplementedError):  # It is in use, or another user's.
            _clear_if_abandoned(other)
    scratch = parent / f"{_SCRATCH}{secrets.token_hex(6)}"
    # Private, except on Windows, where a draft would stay private after leaving its folder.
    scratch.mkdir(0o777 if IS_WINDOWS else 0o700)
    with ExitStack() as held:
        held.callback(_remove, scratch)
        with suppress(NotImplementedError):  # Some network file systems have no locks.
            held.enter_context(FileLock(scratch / _LOCK))
        # Made only now, so that nobody clears a folder between its making and its locking.
        (scratch / _NEW).mkdir()
        yield scratch


def _remove(folder: Path) -> None:
    """What cannot be removed now is cleared as abandoned by a later save."""
    # A replaced folder may be read-only.
    for inner, _, _ in os.walk(folder):
        with suppress(OSError):
            Path(inner).chmod(0o700)
    shutil.rmtree(folder, ignore_errors=True)


def _clear_if_abandoned(scratch: Path) -> None:
    if scratch.is_symlink() or not scratch.is_dir():
        return
    if not (scratch / _NEW).is_dir() and time.time() - scratch.stat().st_mtime < _UNLOCKED_SECONDS:
        return
    with FileLock(scratch / _LOCK, timeout=0):
        # A kill between the two renames of a swap leaves the only copy here.
        for old in (scratch / _OLD).glob("*"):
            if not (scratch.parent / old.name).exists():
                old.rename(scratch.parent / old.name)
    shutil.rmtree(scratch)


def _take_permissions(draft: Path, target: Path) -> None:
    if not target.exists():
        return
    owner = target.stat()
    # Only root may give a file away, and Windows has no such call.
    for user in (-1, owner.st_uid):
        with suppress(OSError, AttributeError):
            os.chown(draft, user, owner.st_gid)
    with suppress(PermissionError):  # Some file systems have no permissions.
        shutil.copymode(target, draft)


def _flush(draft: Path) -> None:
    """Or a power cut could keep the new name and lose the new content."""
    if draft.is_file() and os.access(draft, os.W_OK):
        with draft.open("rb+") as file:
            os.fsync(file.fileno())


def _swap_folders(draft: Path, target: Path, old: Path) -> None:
    old.parent.mkdir()
    retry_while_busy(target.replace, old)
    try:
        retry_while_busy(draft.replace, target)
    except OSError:
        retry_while_busy(old.replace, target)
        raise
