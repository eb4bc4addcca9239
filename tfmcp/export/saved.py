"""A saved analysis: one NetCDF file with the data, the choices and the fit."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tfmcp.data.calendar import Subset
from tfmcp.data.dataset import Dataset
from tfmcp.errors import InputError
from tfmcp.estimators.methods import METHODS
from tfmcp.estimators.validation import check_settings
from tfmcp.interpretation.scaled_fit import ScaledFit, Wording
from tfmcp.io import store
from tfmcp.io.arrays.contents import reading
from tfmcp.io.arrays.hdf5 import read_group
from tfmcp.io.arrays.source import ArrayFile
from tfmcp.model import Fit, Notice, SetAside, Settings, axes_of
from tfmcp.moments.regression import GapPrior
from tfmcp.series import Array, dates

FORMAT = 2
"""Format 2 adds the reason, wording, deviance and prior for gaps, and what was set aside."""
GROUP = "analysis"


def save_analysis(analysis: ScaledFit, path: str | Path) -> None:
    """Atomically. The series and its zones are stored as in any saved series."""
    fit = analysis.fit
    header = {
        "subset": analysis.subset.to_json(),
        "settings": asdict(fit.settings),
        "names": analysis.names,
        "reason": analysis.reason,
        "wording": asdict(analysis.wording),
        "explained": float(fit.explained),
        "explained_about_mean": float(fit.explained_about_mean),
        "deviance": fit.deviance,
        "gap_prior": fit.gap_prior and asdict(fit.gap_prior),
        "converged": bool(fit.converged),
        "notices": [asdict(notice) for notice in fit.notices],
    }
    text = json.dumps(header, default=lambda number: number.tolist())
    labels = [f"label_{k}" for k in range(1, len(fit.loadings) + 1)]
    arrays = {
        **{f"loading_{k + 1}": ((labels[k], "pattern"), a) for k, a in enumerate(fit.loadings)},
        "weights": (("pattern",), fit.weights),
        "factors": (("step", "pattern"), fit.factors),
        **({"history": (("sweep",), fit.history)} if fit.n_iter else {}),
        **({} if fit.mean is None else {"mean": (tuple(labels), fit.mean)}),
    }
    if cells := fit.set_aside:
        arrays["set_aside_positions"] = (("set_aside", "axis"), cells.positions)
        arrays["set_aside_observed"] = (("set_aside",), cells.observed)
        arrays["set_aside_usual"] = (("set_aside",), cells.usual)
    if not analysis.subset.is_all:
        # Holiday calendars get revised, and the fit must stay with its own days.
        kept = analysis.subset.mask(dates(analysis.dataset.series))
        arrays["kept"] = (("any_step",), kept.astype(np.uint8))
    values = {name: np.asarray(array, np.float64) for name, (_, array) in arrays.items()}
    attrs = {
        "format_version": FORMAT,
        "header": np.bytes_(text),
        "sha256": np.bytes_(_checksum(text, values)),
    }
    store.save(analysis.dataset, path, {GROUP: xr.Dataset(arrays, attrs=attrs)})


def open_file(path: str | Path) -> Dataset | ScaledFit:
    """A saved analysis as it was, or else the series in an array file."""
    file = ArrayFile(path)
    group = read_group(path, GROUP) if GROUP in file.contents.groups else None
    if group is None or "format_version" not in group.attrs:
        return file.dataset()
    with reading(file.name):
        if (version := int(group.attrs["format_version"])) > FORMAT:
            raise InputError(
                f"{file.name} is a saved analysis in format {version}, and this version of tfmcp "
                f"reads up to {FORMAT}. Update tfmcp."
            )
        text, arrays = str(group.attrs["header"]), {str(k): v.values for k, v in group.items()}
        if _checksum(text, arrays) != group.attrs["sha256"]:
            raise ValueError("its fit does not match its checksum")
        return _analysis(file.dataset(), json.loads(text), arrays)


def _analysis(dataset: Dataset, header: dict[str, Any], arrays: dict[str, Array]) -> ScaledFit:
    subset, settings = Subset.from_json(header["subset"]), Settings(**header["settings"])
    if "kept" in arrays and (days := dates(dataset.series)) is not None:
        subset = subset.pinned_to(days, arrays["kept"] > 0)
    series = dataset.select(subset)
    check_settings(settings, len(series))
    loadings = tuple(arrays[f"loading_{k}"] for k in range(1, series.ndim))
    if [a.shape for a in (arrays["factors"], *loadings)] != [(n, settings.r) for n in series.shape]:
        raise ValueError("its fit does not match its series")
    fit = Fit(
        loadings=loadings,
        weights=arrays["weights"],
        factors=arrays["factors"],
        mean=arrays.get("mean"),
        explained=float(header["explained"]),
        explained_about_mean=float(header["explained_about_mean"]),
        converged=bool(header["converged"]),
        history=arrays.get("history", np.zeros(0)),
        settings=settings,
        notices=tuple(Notice(**notice) for notice in header["notices"]),
        axes=axes_of(series),
        scorer=METHODS[settings.method].scorer,
        deviance=header.get("deviance"),
        set_aside=_set_aside(arrays, series.shape),
        gap_prior=_gap_prior(header.get("gap_prior")),
    )
    names, reason = tuple(header["names"]), str(header.get("reason", ""))
    wording = _wording(header.get("wording", {}))
    return ScaledFit(dataset, subset, series, fit, names, reason, wording=wording)


def _wording(saved: dict[str, Any]) -> Wording:
    title, notes, units = (str(saved.get(name, "")) for name in ("title", "notes", "units"))
    mode_names = tuple((str(mode), str(name)) for mode, name in saved.get("mode_names", ()))
    return Wording(title, notes, units, mode_names)


def _gap_prior(saved: dict[str, Any] | None) -> GapPrior | None:
    if saved is None:
        return None
    mean, seen = (np.array(saved[name], np.float64) for name in ("mean", "seen"))
    return GapPrior(mean, seen, float(saved["cells"]), float(saved["weight"]))


def _set_aside(arrays: dict[str, Array], shape: tuple[int, ...]) -> SetAside | None:
    if "set_aside_positions" not in arrays:
        return None
    positions = arrays["set_aside_positions"].astype(np.int64)
    observed, usual = arrays["set_aside_observed"], arrays["set_aside_usual"]
    fits = positions.shape == (len(usual), len(shape)) and observed.shape == usual.shape
    if not (fits and ((positions >= 0) & (positions < shape)).all()):
        raise ValueError("what it set aside does not match its series")
    return SetAside(positions, observed, usual)


def _checksum(text: str, arrays: dict[str, Array]) -> str:
    digest = hashlib.sha256(text.encode())
    for name in sorted(arrays):
        digest.update(name.encode() + np.ascontiguousarray(arrays[name], "<f8").tobytes())
    return digest.hexdigest()
