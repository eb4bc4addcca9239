import tfmcp
from tests.cli.running import run
from tests.planted import planted
from tfmcp.io.store import save


def test_without_r_it_does_what_analyze_does(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    series = planted(w=10.0).series.copy()
    series[50, 3, 4] = 9999
    save(series, "s.nc")
    assert not run("fit", "s.nc", "-o", "a.nc")
    saved, expected = tfmcp.open_analysis("a.nc"), tfmcp.analyze("s.nc")
    assert (saved.fit.settings, saved.reason) == (expected.fit.settings, expected.reason)
    assert (saved.fit.r, len(saved.fit.set_aside)) == (2, 1)
    assert "9999" in capsys.readouterr().out

    for flags, is_set_aside in [("--put-back", False), ("-r 2", False), ("-r 2 --set-aside", True)]:
        assert not run("fit", "s.nc", *flags.split(), "-o", "a.nc")
        assert tfmcp.open_analysis("a.nc").fit.settings.set_aside == is_set_aside
