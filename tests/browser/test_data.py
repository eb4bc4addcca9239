"""Uploads, as a browser really sends them."""

import numpy as np
import pandas as pd

from tfmcp.data.samples import NEIGHBOURHOODS_FILE
from tfmcp.data.zones import Zones


def test_an_array_and_then_its_zones_lead_to_maps(app, tmp_path):
    ids = list(Zones.from_json(NEIGHBOURHOODS_FILE.read_text(encoding="utf-8")).names)[:12]
    rng, days = np.random.default_rng(0), pd.date_range("2019-01-01", periods=60).to_numpy()
    rates = np.einsum("tr,ir,jr->tij", *(rng.gamma(2, size=(n, 3)) for n in (60, 12, 12)))
    np.savez(tmp_path / "visits.npz", counts=rng.poisson(rates), dates=days, zone_id=ids)
    app.open("data")
    app.upload(tmp_path / "visits.npz")
    app.click("Analyse this array")
    assert "60 days, 2019-01-01 to 2019-03-01" in app.main.inner_text()
    app.upload(NEIGHBOURHOODS_FILE)
    assert "12 of 12 labels match" in app.main.inner_text()
    assert app.zones_drawn() == [12]
    app.main.get_by_role("link", name="See the maps").click()
    app.main.get_by_role("heading", name="Loadings", level=1).wait_for()
    app.wait()
    assert set(app.zones_drawn()) == {12}
