"""Read the numbers back out of a figure."""

import numpy as np
import pandas as pd


def traces(figure, kind=None, **properties):
    return [
        trace
        for trace in figure.data
        if kind in (None, trace.type) and all(trace[key] == v for key, v in properties.items())
    ]


def zone_values(figure):
    """For each map, the value of each coloured zone."""
    return [
        pd.Series(trace.z, trace.locations)
        for trace in traces(figure, "choropleth")
        if trace.coloraxis
    ]


def close(drawn, expected, atol=1e-12):
    drawn, expected = np.asarray(drawn, float), np.asarray(expected, float)
    assert drawn.shape == expected.shape
    np.testing.assert_allclose(drawn, expected, rtol=1e-6, atol=atol)


def same_zones(drawn, expected):
    """`expected` is by label, of which F has no zone."""
    assert sorted(drawn.index) == list("ABCDE")
    close(drawn, expected[drawn.index])
