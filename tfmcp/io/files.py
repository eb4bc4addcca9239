"""Unpack users' archives safely, and write files so that a failure leaves the old one whole."""

import gzip
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from tfmcp.data.limits import UNPACKED_BYTES, Limit, check_unpacked
from tfmcp.errors import InputError

MEMBERS = Limit("TFMCP_MAX_ARCHIVE_FILES", 20_000, "files")
_MAX_NESTING = 3
# zipfile raises RuntimeError for a password, and ValueError for damaged names and offsets.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)


def safe_name(name: str) -> str:
    """`name` as one file name that is valid on every system and stays inside its folder."""
    return re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name)[-120:].rstrip(". ") or "_"


def member_names(path: Path) -> list[str]:
    """The files in a zip, the file in a gzip, or else the file's own name. Unpacks nothing."""
    if path.suffix.lower() != ".zip":
        return [path.stem if path.suffix.lower() == ".gz" else path.name]
    with _unpacking(path), zipfile.ZipFile(path) as archive:
        return [member.filename for member in _members(archive, path)]


def unpack(path: Path, folder: Path, limit: Limit = UNPACKED_BYTES) -> list[Path]:
    """The files in a .zip or .gz, written under `folder`. Any other file stands for itself.

    Archives inside archives are unpacked too. Folders are kept, so the parts of a shapefile stay
    together, but no name can leave `folder` and a link becomes a plain file.
    """
    return _Unpacker(path.name, limit).unpack(path, folder, depth=0)


class _Unpacker:
    """Counts bytes and files across nested archives as they come, since headers can be wrong."""

    def __init__(self, name: str, limit: Limit) -> None:
        self.name = name
        self.limit = limit
        self.n_bytes = 0
        self.n_files = 0

    def unpack(self, path: Path, folder: Path, depth: int) -> list[Path]:
        suffix = path.suffix.lower()
        if suffix not in (".zip", ".gz"):
            return [path]
        if depth == _MAX_NESTING:
            raise InputError(f"{self.name} has archives nested too deeply. Unpack it first.")
        folder.mkdir(parents=True, exist_ok=True)
        own = Path(tempfile.mkdtemp(dir=folder))
        try:
            with _unpacking(path):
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


@contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path.name} cannot be unpacked ({error}). It may be damaged or cut short: "
            "copy or download it again."
        ) from error


@contextmanager
def atomic_path(target: str | Path) -> Iterator[Path]:
    """A path to write a file or folder to, which replaces `target` only if the block succeeds."""
    target = Path(target)
    try:
        # Beside the target, because a rename is atomic only within one file system.
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".tfmcp-") as scratch:
            draft = Path(scratch, target.name)
            yield draft
            if draft.is_dir() and target.is_dir():
                _swap_folders(draft, target)
            else:
                draft.replace(target)
    except OSError as error:
        # Errors without a system code, such as those of a download, are the caller's to explain.
        if error.errno is None or isinstance(error, ConnectionError | TimeoutError):
            raise
        raise InputError(
            f"Cannot write {target}: {error.strerror}. Choose a file name in a folder that "
            "exists, is writable and has room."
        ) from error


def _swap_folders(draft: Path, target: Path) -> None:
    old = target.replace(draft.with_name(f"old-{draft.name}"))
    try:
        draft.replace(target)
    except OSError:
        old.replace(target)
        raise
