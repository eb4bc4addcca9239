"""A stand-in for the TLC's server on loopback, which can fail in the ways that real ones do."""

import shutil
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely


class Mirror(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files = {}
        self.faults = []  # One for each coming request: a status, or "break" to stop halfway.
        self.honours_ranges = True
        self.log = []  # The path and first byte of each response.

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client may hang up."""


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror, path = self.server, self.path.lstrip("/")
        fault = mirror.faults.pop(0) if mirror.faults else None
        if path not in mirror.files or isinstance(fault, int):
            mirror.log.append((path, None))
            return self.send_error(fault or 403)
        content = mirror.files[path]
        tag = f'"{zlib.crc32(content)}"'
        resumes = mirror.honours_ranges and self.headers["If-Range"] == tag
        start = int(self.headers["Range"].removeprefix("bytes=").rstrip("-")) if resumes else 0
        mirror.log.append((path, start))
        if start >= len(content):
            return self.send_error(416)
        self.send_response(206 if resumes else 200)
        if resumes:
            self.send_header("Content-Range", f"bytes {start}-{len(content) - 1}/{len(content)}")
        self.send_header("Content-Length", str(len(content) - start))
        self.send_header("ETag", tag)
        self.end_headers()
        stop = (start + len(content)) // 2 if fault == "break" else None
        return self.wfile.write(content[start:stop])

    def log_message(self, *_):
        """Keep the test output clean."""


def zone_zip(folder):
    """Five squares laid out like the TLC's shapefile, with its slip: zone 104 is labelled 103."""
    west = -74 + np.arange(5) / 100
    zones = geopandas.GeoDataFrame(
        {
            "OBJECTID": [4, 7, 103, 104, 236],
            "zone": ["Harbour", "Meadow", "Islet", "Islet", "Hill"],
            "LocationID": [4, 7, 103, 103, 236],
            "borough": ["Manhattan", "Queens", "Manhattan", "Manhattan", "Manhattan"],
        },
        geometry=shapely.box(west, 40.7, west + 0.01, 40.71),
        crs=4326,
    )
    (folder / "zones/taxi_zones").mkdir(parents=True)
    zones.to_crs(2263).to_file(folder / "zones/taxi_zones/taxi_zones.shp")
    return Path(shutil.make_archive(folder / "zones", "zip", folder / "zones")).read_bytes()


def random_trips(month, seed=0, rows=3000):
    """Simulated trips in one month, some of them to the zone 264, which has no shape."""
    rng, period = np.random.default_rng(seed), pd.Period(month)
    seconds = rng.integers(period.days_in_month * 86400, size=rows)
    return pd.DataFrame(
        {
            "tpep_pickup_datetime": period.start_time + pd.to_timedelta(seconds, unit="s"),
            "PULocationID": rng.choice([4, 7, 104, 236], rows),
            "DOLocationID": rng.choice([4, 7, 103, 236, 264], rows),
        }
    )
