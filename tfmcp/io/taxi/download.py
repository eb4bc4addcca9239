"""Download one file into a cache, with retries, resuming where it is safe to.

Bytes arrive in `<name>.part`. Beside it, `<name>.state` records which version of the file they
belong to, how many are written and their checksum. The file gets its own name only once it is
complete and passes the caller's check.
"""

import json
import re
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import BinaryIO
from urllib.parse import urlsplit

import requests
from filelock import FileLock, Timeout

from tfmcp.data.limits import Limit
from tfmcp.errors import InputError
from tfmcp.io.files import retry_while_busy

DOWNLOAD_BYTES = Limit("TFMCP_MAX_DOWNLOAD_BYTES", 5_000_000_000, "bytes")
# Seconds to wait before each retry. A try that gets further than any before it is not counted.
RETRY_WAITS = (0.5, 1.5, 4.0)
TIMEOUT = 15.0
_BLOCK = 1 << 18

OnBytes = Callable[[int, int | None], object]
"""Told how many bytes are here, and the file's size if it is known."""


class NotPublishedError(InputError):
    """The server has no such file."""


class _RetryError(Exception):
    """This try failed, and another may not."""


class _AbsentError(_RetryError):
    """The server denies the file. Only the same answer to every try is believed."""


@dataclass
class _State:
    version: str = ""
    length: int = 0
    crc: int = 0


def download(url: str, target: Path, is_whole: Callable[[Path], bool], on_bytes: OnBytes) -> Path:
    """Make sure that `target` holds the file at `url`. A whole file there is not fetched again."""
    try:
        while not (target.is_file() and is_whole(target)):
            target.parent.mkdir(parents=True, exist_ok=True)
            # Two visitors, or the app and the command, may want the same month at once.
            with suppress(Timeout), FileLock(f"{target}.lock", timeout=0.5):
                if not (target.is_file() and is_whole(target)):
                    _Transfer(url, target, on_bytes).complete(is_whole)
                break
            on_bytes(0, None)
    except OSError as error:
        raise InputError(
            f"Cannot write to {target.parent}: {error.strerror}. Free some space, or set "
            "TFMCP_CACHE_DIR to another folder."
        ) from error
    return target


class _Transfer:
    def __init__(self, url: str, target: Path, on_bytes: OnBytes) -> None:
        self.url, self.target, self.on_bytes = url, target, on_bytes
        self.part, self.record = Path(f"{target}.part"), Path(f"{target}.state")
        self.state = self._trusted_state()
        self.answered = False

    def complete(self, is_whole: Callable[[Path], bool]) -> None:
        failures, furthest, always_absent = 0, self.state.length, True
        while True:
            try:
                self._fetch()
                if not is_whole(self.part):
                    self._forget()
                    raise _RetryError("what arrived is damaged, or is another kind of file")
                break
            except (_RetryError, requests.RequestException) as error:
                if self.state.length > furthest:
                    failures, furthest = 0, self.state.length
                always_absent &= isinstance(error, _AbsentError)
                if failures == len(RETRY_WAITS):
                    if always_absent:
                        raise NotPublishedError(
                            f"{self.url} is not there: {error} to {failures + 1} tries."
                        ) from error
                    raise InputError(self._explain(error)) from error
                time.sleep(RETRY_WAITS[failures])
                failures += 1
        retry_while_busy(self.part.replace, self.target)
        self._forget()

    def _trusted_state(self) -> _State:
        """What an earlier run left, if the bytes on disk are still those that it recorded."""
        try:
            state = _State(**json.loads(self.record.read_bytes()))
            crc, left = 0, state.length
            with self.part.open("rb") as part:
                while left > 0 and (block := part.read(min(left, _BLOCK))):
                    crc, left = zlib.crc32(block, crc), left - len(block)
        except (OSError, ValueError, TypeError):
            return _State()
        return state if (crc, left) == (state.crc, 0) else _State()

    def _forget(self) -> None:
        self.state = _State()
        self.part.unlink(missing_ok=True)
        self.record.unlink(missing_ok=True)

    def _fetch(self) -> None:
        # Positions in a compressed stream would not be positions in the file.
        headers = {"Accept-Encoding": "identity"}
        if self.state.version and self.state.length:
            headers |= {"Range": f"bytes={self.state.length}-", "If-Range": self.state.version}
        self.on_bytes(self.state.length, None)
        with requests.get(self.url, headers=headers, stream=True, timeout=TIMEOUT) as response:
            self.answered = True
            size = self._accept(response)
            self._check_size(size or 0)
            with self.part.open("ab") as part:
                part.truncate(self.state.length)
                for block in response.iter_content(_BLOCK):
                    self._append(part, block)
                    self.on_bytes(self.state.length, size)
        if size is not None and self.state.length != size:
            raise _RetryError("the server sent only a part of it")

    def _accept(self, response: requests.Response) -> int | None:
        """Decide where the response's bytes go, and return the size of the whole file if known."""
        status, headers = response.status_code, response.headers
        # The TLC's host answers 403 for a file that it does not have, but also when it is busy.
        if status in (403, 404):
            raise _AbsentError(f"the server answered HTTP {status}")
        tag = headers.get("ETag", "")
        version = tag if tag and not tag.startswith("W/") else headers.get("Last-Modified", "")
        if status == 200:
            length = headers.get("Content-Length", "")
            plain = headers.get("Content-Encoding", "identity") == "identity"
            self.state = _State(version if plain else "")
            return int(length) if plain and length.isdecimal() else None
        span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", headers.get("Content-Range", ""))
        continues = span and (int(span[1]), version) == (self.state.length, self.state.version)
        if status == 206 and span and continues:
            return int(span[2])
        if status in (206, 416):
            self._forget()
        raise _RetryError(f"the server answered HTTP {status}")

    def _append(self, part: BinaryIO, block: bytes) -> None:
        self._check_size(self.state.length + len(block))
        part.write(block)
        part.flush()
        self.state.length += len(block)
        self.state.crc = zlib.crc32(block, self.state.crc)
        self.record.write_text(json.dumps(asdict(self.state)))

    def _check_size(self, size: int) -> None:
        DOWNLOAD_BYTES.check(size, f"{self.target.name} has at least", "Check the base address.")

    def _explain(self, error: Exception) -> str:
        host = urlsplit(self.url).hostname
        if isinstance(error, requests.exceptions.SSLError):
            return (
                f"No secure connection to {host} could be made. Behind a proxy with its own "
                "certificate, set REQUESTS_CA_BUNDLE. Meanwhile the samples need no network."
            )
        if not self.answered:
            return (
                f"Cannot reach {host}: this computer seems to be offline. Try again when it is "
                "connected. Meanwhile the samples on the app's Data page need no network, and "
                "one has simulated Manhattan taxi trips."
            )
        cause = error if isinstance(error, _RetryError) else "the connection kept breaking"
        return (
            f"Could not download {self.target.name}: {cause}. Try again later, and it will go on "
            "from where it stopped."
        )
