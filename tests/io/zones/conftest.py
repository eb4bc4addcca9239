import zipfile

import geopandas
import numpy as np
import pytest
import shapely
import xarray as xr

from tfmcp.data.dataset import Dataset


@pytest.fixture(scope="session")
def districts():
    """Four squares in a row, near New York. Never change it in place."""
    return geopandas.GeoDataFrame(
        {
            "OBJECTID": [1, 2, 3, 4],
            "code": ["140", "007", "NA", "12"],
            "name": ["Café Quarter", "Old Town", "Größe Park", "Docks"],
        },
        geometry=[shapely.box(-74 + i / 100, 40.7, -73.99 + i / 100, 40.71) for i in range(4)],
        crs=4326,
    )


@pytest.fixture(scope="session")
def write_zones():
    def write(frame, path, **options):
        """Write with GDAL. A .zip gets a shapefile two folders down."""
        if path.suffix != ".zip":
            frame.to_file(path, **options)
            return path
        folder = path.with_suffix("")
        folder.mkdir()
        frame.to_file(folder / "zones.shp", **options)
        with zipfile.ZipFile(path, "w") as archive:
            for part in sorted(folder.iterdir()):
                archive.writestr(zipfile.ZipInfo(f"a/b/{part.name}"), part.read_bytes())
        return path

    return write


@pytest.fixture(scope="session")
def dataset_with():
    def make(**labels):
        coords = {"time": [0, 1], **{mode: list(values) for mode, values in labels.items()}}
        shape = [len(values) for values in coords.values()]
        return Dataset("data", xr.DataArray(np.zeros(shape), coords=coords))

    return make
