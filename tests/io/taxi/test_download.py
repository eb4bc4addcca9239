import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tfmcp.errors import InputError
from tfmcp.io.taxi.download import NotPublishedError, download

CONTENT = np.random.default_rng(0).bytes(2**21) + b"END"


class Stopped(Exception):
    pass


@pytest.fixture
def target(mirror, tmp_path):
    mirror.files["file"] = CONTENT
    return tmp_path / "folder" / "file"


def fetch(mirror, target, on_bytes=lambda done, size: None):
    def is_whole(path):
        return path.read_bytes().endswith(b"END")

    return download(f"{mirror.url}/file", target, is_whole, on_bytes).read_bytes()


def interrupt(mirror, target, after=2**20):
    def stop(done, size):
        if done >= after:
            raise Stopped

    with pytest.raises(Stopped):
        fetch(mirror, target, stop)
    assert not target.exists()


def starts(mirror):
    return [start for _, start in mirror.log]


def test_a_file_is_fetched_once_with_progress(mirror, target):
    seen = []
    assert fetch(mirror, target, lambda *report: seen.append(report)) == CONTENT
    assert fetch(mirror, target) == CONTENT
    assert starts(mirror) == [0]
    assert len(seen) > 3 and seen[-1] == (len(CONTENT), len(CONTENT))


def test_server_errors_and_broken_connections_are_retried_from_where_they_stopped(mirror, target):
    mirror.faults = [503, 500, "break", 429, "break", 502]
    assert fetch(mirror, target) == CONTENT
    assert starts(mirror) == [None, None, 0, None, 2**20, None, 3 * 2**19]


def test_retries_end(mirror, target):
    mirror.faults = [503] * 10
    with pytest.raises(InputError, match="HTTP 503"):
        fetch(mirror, target)
    assert len(mirror.log) == 4


def test_a_later_run_resumes(mirror, target):
    interrupt(mirror, target)
    with target.with_suffix(".part").open("ab") as part:
        part.write(b"written after the last record")
    assert fetch(mirror, target) == CONTENT
    assert starts(mirror) == [0, 2**20]


def test_a_run_that_stopped_on_the_last_byte_still_completes(mirror, target):
    interrupt(mirror, target, after=len(CONTENT))
    assert fetch(mirror, target) == CONTENT


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        (".part", lambda old: old[:500] + b"?" + old[501:]),
        (".part", lambda old: old[:500]),
        (".state", lambda old: old[:9]),
        (".state", lambda old: b"[]"),
    ],
)
def test_a_damaged_partial_file_is_not_trusted(mirror, target, suffix, damage):
    interrupt(mirror, target)
    path = target.with_suffix(suffix)
    path.write_bytes(damage(path.read_bytes()))
    assert fetch(mirror, target) == CONTENT
    assert starts(mirror) == [0, 0]


def test_two_versions_of_a_file_are_never_joined(mirror, target):
    interrupt(mirror, target)
    mirror.files["file"] = b"new" + CONTENT
    assert fetch(mirror, target) == b"new" + CONTENT


def test_a_server_that_cannot_resume_starts_again(mirror, target):
    mirror.honours_ranges, mirror.faults = False, ["break"]
    assert fetch(mirror, target) == CONTENT


def test_a_damaged_cached_file_is_fetched_again(mirror, target):
    fetch(mirror, target)
    target.write_bytes(CONTENT[:100])
    assert fetch(mirror, target) == CONTENT


def test_a_login_page_in_place_of_the_file_is_not_kept(mirror, target):
    mirror.files["file"] = b"<html>Sign in to the network</html>"
    with pytest.raises(InputError, match="another kind of file"):
        fetch(mirror, target)
    assert not target.exists()


@pytest.mark.parametrize("status", [403, 404])
def test_a_file_is_missing_only_if_every_try_says_so(mirror, target, status):
    mirror.faults = [status] * 4
    with pytest.raises(NotPublishedError, match="4 tries"):
        fetch(mirror, target)
    mirror.faults = ["break", *[status] * 3]
    with pytest.raises(InputError, match="Try again later"):
        fetch(mirror, target)
    mirror.faults = [status] * 3
    assert fetch(mirror, target) == CONTENT


def test_offline_says_so_and_points_to_the_samples(mirror, target):
    with socket.socket() as silent:  # Bound but not listening, so connections are refused.
        silent.bind(("127.0.0.1", 0))
        mirror.url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match=r"offline.*samples"):
            fetch(mirror, target)


def test_visitors_who_want_the_same_file_share_one_download(mirror, target):
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: fetch(mirror, target), range(4))) == {CONTENT}
    assert len(mirror.log) == 1


def test_a_file_over_the_limit_is_refused_before_it_is_written(mirror, target, monkeypatch):
    monkeypatch.setenv("TFMCP_MAX_DOWNLOAD_BYTES", "1000")
    with pytest.raises(InputError, match="TFMCP_MAX_DOWNLOAD_BYTES"):
        fetch(mirror, target)
    assert not target.with_suffix(".part").exists()


def test_a_cache_that_cannot_be_written_is_named(mirror, target):
    target.parent.write_text("a file, not a folder")
    with pytest.raises(InputError, match="TFMCP_CACHE_DIR"):
        fetch(mirror, target)
