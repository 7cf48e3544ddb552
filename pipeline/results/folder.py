"""A run's result files: writing them, and reopening them."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...geometries.elements.stored import StoredElement
from ...geometries.errors import InputError
from ...geometries.layout import Layout
from ...solver.trust import Check
from ..arrays.beams.beam import Beam
from ..arrays.coupling.active import ActivePorts
from ..arrays.feeds.design import Design
from ..arrays.models.product import PatternProduct
from ..arrays.patterns.directions import Direction
from ..arrays.patterns.element import ElementPattern
from ..arrays.patterns.sampled import SampledPattern
from ..formats.layouts.positions import positions_csv
from ..formats.s_parameters.reading import is_touchstone
from ..formats.text import MEGABYTE, read_text
from ..study.inputs import input_files
from ..study.loader import errors_from, read_document
from ..study.tables.element import CosQ, Isotropic
from ..study.tables.study import Study
from . import groups as stored
from .cuts import Cut, cuts_of
from .efficiency import efficiency_csv, efficiency_group, with_stored_losses
from .feed_group import with_stored_feeds
from .netcdf import read_groups
from .result import Result
from .summary import RESULT_FORMAT, summary_json
from .tables import active_csv, cuts_csv


@dataclass(frozen=True, eq=False)
class StoredRun:
    """A finished run as its files have it: `summary` is summary.json, and `groups` the groups of results.nc."""

    folder: Path
    summary: dict[str, Any]
    groups: Mapping[str, xr.Dataset]

    @cached_property
    def study(self) -> Study:
        label = str(self.folder / "summary.json")
        with errors_from(label):
            folder = Path(self.summary["study_folder"])
            study = read_document(self.summary["study_as_written"], label, folder, self._stored_element())
        return study.model_copy(update={"name": self.summary["name"]})

    @cached_property
    def design(self) -> Design | None:
        """The final array, or None for an element alone."""
        return self._design if "layout" in self.groups else None

    @cached_property
    def cuts(self) -> tuple[Cut, ...]:
        """Those in vertical planes, as cuts.csv has them."""
        return stored.stored_cuts(self.groups["cuts"]) if "cuts" in self.groups else ()

    @cached_property
    def tilted_cuts(self) -> tuple[Cut, ...]:
        """Those of a line whose beam lies outside the vertical plane through it."""
        return stored.stored_cuts(self.groups["tilted_cuts"]) if "tilted_cuts" in self.groups else ()

    @cached_property
    def active(self) -> tuple[ActivePorts, ...]:
        return stored.stored_active(self.groups["active"]) if "active" in self.groups else ()

    @property
    def checks(self) -> list[tuple[str, Check]]:
        """Each trust check, with what it concerns."""
        return [
            (row["subject"], Check(row["name"], row["passed"], *_numbers(row), row["unit"], row["detail"]))
            for row in self.summary["checks"]
        ]

    @property
    def warnings(self) -> list[str]:
        """A warning for whoever takes patterns from this run, if a trust check failed."""
        failed = ", ".join(dict.fromkeys(check.name for _, check in self.checks if not check.passed))
        return [f"{self.folder} failed trust checks ({failed}): see its report."] if failed else []

    @property
    def headlines(self) -> list[str]:
        return list(self.summary["headlines"])

    @property
    def missed(self) -> list[str]:
        return list(self.summary["missed"])

    @property
    def modes(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(cut.mode for cut in self.cuts))

    @property
    def source_files(self) -> set[Path]:
        """What a command that reads this run must not write over: its files, and its study's."""
        return {*(self.folder / name for name in ("summary.json", *self.summary["files"])), *input_files(self.study)}

    def networks(self) -> dict[str, Path]:
        """Return the Touchstone files that this run wrote, by stem; of two versions, the first."""
        paths = [self.folder / Path(name).name for name in self.summary["files"]]
        return {path.stem: path for path in reversed(paths) if is_touchstone(path)}

    def element(self, mode: int | None = None) -> ElementPattern:
        """Return the element's pattern in one of the array's modes, by default the first."""
        return self._design.pattern(mode)

    def predicted(self, scan: Direction, mode: int | None = None) -> Beam:
        """Return the pattern product for any scan, in any direction."""
        return PatternProduct(self._design).beam(self._design.feed(scan, mode))

    def pattern(self, group: str, index: int = 0) -> SampledPattern:
        """Return one mode of the group `element`, or one beam of `full_wave`, with its powers."""
        data = self.groups[group].isel({"mode" if group == "element" else "beam": index})
        return stored.stored_pattern(data, f"{self.folder} ({group})")

    def _stored_element(self) -> StoredElement | None:
        try:
            kept = self.groups.get("scene")
            return None if kept is None else StoredElement.model_validate_json(kept["json"].item())
        except (KeyError, ValueError):
            raise InputError("the scene in results.nc is damaged; run the study again") from None

    @cached_property
    def _design(self) -> Design:
        group, study, solved = self.groups["element"], self.study, self.study.solved_element
        if isinstance(study.element, Isotropic | CosQ):
            patterns = {1: study.element.pattern(group["frequency"].values)}
        else:
            patterns = stored.stored_elements(group, study.element_rotation, f"{self.folder} (element)")
        if "efficiency" in self.groups:
            patterns = with_stored_losses(patterns, self.groups["efficiency"])
        if solved is not None:
            patterns = {mode: replace(one, port_weights=solved.mode_weights(mode)) for mode, one in patterns.items()}
        array = (
            stored.stored_design(self.groups["layout"]) if "layout" in self.groups else Design.of(Layout.along_x([0.0]))
        )
        design = replace(
            array, element=study.with_stated_polarisation(patterns), steering=study.steering, wanted=study.wanted
        )
        return with_stored_feeds(design, self.groups["feeds"]) if "feeds" in self.groups else design


def write_results(result: Result, folder: Path) -> StoredRun:
    """Write every result file but the report into `folder`, and return them as reopened."""
    groups, rotation = dict(result.entries.groups), result.study.element_rotation
    files: dict[str, Iterable[str]] = {name: [text] for name, text in result.entries.files.items()}
    if (element := result.study.foreign_element) is not None:
        kept = StoredElement.of(element, result.design.layout, input_files(result.study))
        groups["scene"] = xr.Dataset({"json": kept.model_dump_json()})
    if result.study.has_layout:
        groups["layout"] = stored.layout_group(result.design, rotation)
        files["positions.csv"] = [positions_csv(result.design.layout, rotation)]
    cuts = [*cuts_of(result.beams), *(result.infinite.cuts if result.infinite else ())]
    if vertical := [cut for cut in cuts if not cut.plane.tilt]:
        groups["cuts"], files["cuts.csv"] = stored.cuts_group(vertical), cuts_csv(vertical)
    if tilted := [cut for cut in cuts if cut.plane.tilt]:
        groups["tilted_cuts"] = stored.cuts_group(tilted)
    if active := result.active:
        groups["active"], files["active.csv"] = stored.active_group(active), active_csv(active)
    if solved := [beam for beam in result.beams if beam.losses]:
        groups["efficiency"], files["efficiency.csv"] = efficiency_group(solved), efficiency_csv(solved)
    files["summary.json"] = [summary_json(result, [*files, "results.nc"])]
    folder.mkdir(parents=True, exist_ok=True)
    for name, pieces in files.items():
        with (folder / name).open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(pieces)
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs={"format": RESULT_FORMAT}), **groups})
    # HDF5 can crash on a full disk, so the file is made in memory and written plainly.
    (folder / "results.nc").write_bytes(tree.to_netcdf(engine="h5netcdf"))
    return read_results(folder)


def read_results(folder: Path | str) -> StoredRun:
    """Reopen a finished run. No file stays open."""
    folder = Path(folder)
    summary_path, arrays_path = folder / "summary.json", folder / "results.nc"
    for path in (summary_path, arrays_path):
        if not path.is_file():
            raise InputError(f"{folder}: holds no {path.name}; name the folder of a finished run")
    try:
        summary = json.loads(read_text(summary_path, 200 * MEGABYTE))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{summary_path}: is damaged ({error}); run the study again") from None
    _refuse_format(summary_path, summary.get("format") if isinstance(summary, dict) else None)
    if missing := [key for key in _SUMMARY_KEYS if key not in summary]:
        raise InputError(f"{summary_path}: is damaged (it has no {missing[0]}); run the study again")
    try:
        attributes, groups = read_groups(arrays_path)
    except (OSError, ValueError, KeyError, RuntimeError):
        raise InputError(f"{arrays_path}: is damaged; run the study again") from None
    _refuse_format(arrays_path, attributes.get("format"))
    return StoredRun(folder, summary, groups)


_SUMMARY_KEYS = ("name", "headlines", "missed", "trusted", "checks", "files", "study_as_written", "study_folder")


def _refuse_format(path: Path, found: object) -> None:
    if str(found) != str(RESULT_FORMAT):
        raise InputError(f"{path}: format: this version reads format {RESULT_FORMAT}, not {found}; upgrade arraysmith")


def _numbers(row: Mapping[str, Any]) -> tuple[float, float]:
    value, limit = (np.nan if row[key] is None else row[key] for key in ("value", "limit"))
    return value, limit
