"""The general groups of results.nc, each with the way back from it. Angles are in degrees there."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...geometries.layout import Layout
from ...geometries.ndarrays import ComplexArray
from ..arrays.beams.beam import Beam
from ..arrays.beams.extent import electrical_size
from ..arrays.coupling.active import ActivePorts, active_impedance
from ..arrays.coupling.array import CoupledArray
from ..arrays.feeds.design import Design, Feed
from ..arrays.patterns.directions import Direction
from ..arrays.patterns.element import ElementPattern
from ..arrays.patterns.great_circle import GreatCircle
from ..arrays.patterns.polarisation import name_of, named
from ..arrays.patterns.sampled import SampledPattern
from .axes import (
    COMPONENTS,
    GRID_STEPS,
    grid_angles,
    grid_coordinates,
    grid_dimensions,
    grid_step,
    in_degrees,
    in_hertz,
    sampled_on_grid,
)
from .cuts import Cut

_FIELD = {"units": "V", "long_name": "peak r·E about the origin, for e^{+jωt}"}
_POWERS = ("incident_power", "accepted_power", "radiated_power")
_ELEMENT_FLAGS = ("half_space", "polarised", "complete", "round")


def layout_group(design: Design, element_rotation: float) -> xr.Dataset:
    layout = design.layout
    return xr.Dataset(
        {
            "position": (("element", "axis"), layout.positions, {"units": "m"}),
            "rotation": ("element", np.degrees(layout.rotations + element_rotation), {"units": "degree"}),
            "group": ("element", list(layout.groups)),
            "scale": ("element", layout.scales),
            "weight": ("element", design.weights, {"long_name": "taper, before steering"}),
        },
        {"element": np.arange(len(layout)) + 1, "axis": ["x", "y", "z"]},
        {"connected": int(layout.connected), "element_rotation": math.degrees(element_rotation)},
    )


def stored_design(group: xr.Dataset) -> Design:
    layout = Layout(
        group["position"].values,
        np.radians(group["rotation"].values - group.attrs["element_rotation"]),
        tuple(map(str, group["group"].values)),
        group["scale"].values,
        bool(group.attrs["connected"]),
    )
    return Design(layout, group["weight"].values)


def element_group(patterns: Mapping[int, ElementPattern]) -> xr.Dataset:
    """Return the element's field in each mode for an incident wave of 1 √W peak. It is NaN where it is not known."""
    first, ones = next(iter(patterns.values())), list(patterns.values())
    theta, phi = grid_angles(grid_step(4 * first.radius) or GRID_STEPS[-1], first.half_space)
    per_mode = ("mode", "frequency")
    return xr.Dataset(
        {
            "field": (grid_dimensions("mode"), [sampled_on_grid(one.far_field, theta, phi) for one in ones], _FIELD),
            "incident_power": (per_mode, np.full((len(ones), len(first.frequencies)), 0.5), {"units": "W"}),
            "accepted_power": (per_mode, [one.accepted / 2 for one in ones], {"units": "W"}),
            "radiated_power": (per_mode, [one.accepted * one.efficiency / 2 for one in ones], {"units": "W"}),
            "hand": ("mode", [one.hand for one in ones]),
        },
        {"mode": list(patterns), **grid_coordinates(first.frequencies, theta, phi)},
        {"radius_wavelengths": first.radius, **{flag: int(getattr(first, flag)) for flag in _ELEMENT_FLAGS}},
    )


def stored_elements(group: xr.Dataset, rotation: float, name: str) -> dict[int, ElementPattern]:
    flags: dict[str, Any] = {flag: bool(group.attrs[flag]) for flag in _ELEMENT_FLAGS}
    patterns = {}
    for index, mode in enumerate(group["mode"].values.tolist()):
        data = group.isel(mode=index)
        incident, accepted, radiated = (data[power].values for power in _POWERS)
        radius, hand = float(group.attrs["radius_wavelengths"]), int(data["hand"])
        field = stored_pattern(data, name)
        patterns[mode] = ElementPattern(
            field, accepted / incident, radiated / accepted, radius, hand, rotation, **flags
        )
    return patterns


def stored_pattern(data: xr.Dataset, name: str) -> SampledPattern:
    """Return one mode or beam of a gridded group, cut down to the rows and columns that are wholly known."""
    field = data["field"].dropna("theta", how="all")
    field = field.isel(phi=field.notnull().all(["frequency", "component", "theta"]).values)
    incident, accepted, radiated = (data[power].values for power in _POWERS)
    theta, phi = np.radians(field["theta"].values), np.radians(field["phi"].values)
    ground = bool(data.attrs["half_space"])
    return SampledPattern(
        data["frequency"].values, theta, phi, field.values, radiated, accepted, incident, ground, name=name
    )


def network_group(network: CoupledArray, reflections: Mapping[int, ComplexArray]) -> xr.Dataset:
    """Return the element's S-matrix, and the reflection and impedance of each of its modes."""
    modal, ports = np.array(list(reflections.values())), np.arange(len(network.impedances)) + 1
    return xr.Dataset(
        {
            "s": (("frequency", "to_port", "from_port"), network.s),
            "port_impedance": ("to_port", network.impedances, {"units": "ohm"}),
            "reflection": (("mode", "frequency"), modal),
            "impedance": (("mode", "frequency"), active_impedance(modal, network.impedances[:1]), {"units": "ohm"}),
        },
        {"frequency": in_hertz(network.frequencies), "to_port": ports, "from_port": ports, "mode": list(reflections)},
    )


def full_wave_groups(beams: Sequence[Beam]) -> dict[str, xr.Dataset]:
    """Return the verified beams in every direction, or nothing if a grid of 1° would not resolve their lobes."""
    first = beams[0]
    step = grid_step(float(np.linalg.norm(electrical_size(first.element, first.layout))))
    if step is None:
        return {}
    theta, phi = grid_angles(step, first.element.half_space)
    powers = {
        name: (("beam", "frequency"), [beam.powers[index] for beam in beams], {"units": "W"})
        for index, name in enumerate(_POWERS)
    }
    group = xr.Dataset(
        {
            "field": (grid_dimensions("beam"), [sampled_on_grid(beam.far_field, theta, phi) for beam in beams], _FIELD),
            **powers,
        },
        {**beam_coordinates("beam", beams), **grid_coordinates(first.frequencies, theta, phi)},
        {"half_space": int(first.element.half_space)},
    )
    return {"full_wave": group}


def cuts_group(cuts: Sequence[Cut]) -> xr.Dataset:
    """Return all cuts end to end, as a contiguous ragged array: cut n has `samples[n]` of the samples."""
    leans = {name: in_degrees("cut", [getattr(cut.plane, name) for cut in cuts]) for name in ("elevation", "tilt")}
    return xr.Dataset(
        {
            "field": (("component", "sample"), np.concatenate([cut.field for cut in cuts], axis=1), _FIELD),
            "samples": ("cut", [len(cut.theta) for cut in cuts], {"sample_dimension": "sample"}),
            "accepted_power": ("cut", [cut.accepted_power for cut in cuts], {"units": "W"}),
            "incident_power": ("cut", [cut.incident_power for cut in cuts], {"units": "W"}),
            "polarised": ("cut", [int(cut.polarised) for cut in cuts]),
            "co_polar": ("cut", ["" if cut.polarisation is None else name_of(cut.polarisation) for cut in cuts]),
        },
        {
            "source": ("cut", [cut.source for cut in cuts]),
            "frequency": ("cut", [cut.frequency for cut in cuts], {"units": "Hz"}),
            "phi": in_degrees("cut", [cut.phi for cut in cuts]),
            "theta": in_degrees("sample", np.concatenate([cut.theta for cut in cuts])),
            **beam_coordinates("cut", cuts),
            **(leans if any(cut.plane.tilt for cut in cuts) else {}),
            **COMPONENTS,
        },
    )


def stored_cuts(group: xr.Dataset) -> tuple[Cut, ...]:
    ends = np.cumsum(group["samples"].values)[:-1]
    thetas, fields = np.split(np.radians(group["theta"].values), ends), np.split(group["field"].values, ends, axis=1)
    names = ("source", "frequency", "mode", "phi", "accepted_power", "incident_power", "polarised")
    rows = zip(*(group[name].values.tolist() for name in names), stored_scans(group), thetas, fields, strict=True)
    leans = (
        np.radians([group[name].values for name in ("elevation", "tilt")]).T
        if "tilt" in group
        else np.zeros((len(fields), 2))
    )
    references = group["co_polar"].values.tolist() if "co_polar" in group else [""] * len(fields)
    return tuple(
        Cut(
            source,
            frequency,
            mode,
            scan,
            GreatCircle(math.radians(phi), *lean),
            theta,
            field,
            accepted,
            incident,
            bool(polarised),
            named(reference) if reference else None,
        )
        for (source, frequency, mode, phi, accepted, incident, polarised, scan, theta, field), lean, reference in zip(
            rows, leans.tolist(), references, strict=True
        )
    )


def active_group(beams: Sequence[ActivePorts]) -> xr.Dataset:
    """Return the active reflection of every beam. It is NaN at a frequency or port that a beam lacks."""
    frequencies = np.unique(np.concatenate([beam.frequencies for beam in beams]))
    named = [list(zip(beam.elements.tolist(), beam.terminals.tolist(), strict=True)) for beam in beams]
    ports = {port: index for index, port in enumerate(sorted({port for names in named for port in names}))}
    reflection = np.full((len(beams), len(frequencies), len(ports)), np.nan, dtype=np.complex128)
    impedances = np.zeros(len(ports))
    for index, (beam, names) in enumerate(zip(beams, named, strict=True)):
        columns = np.array([ports[port] for port in names])
        reflection[index][np.ix_(np.searchsorted(frequencies, beam.frequencies), columns)] = beam.reflection
        impedances[columns] = beam.port_impedances
    elements, terminals = np.transpose(list(ports)) + 1
    return xr.Dataset(
        {
            "reflection": (("beam", "frequency", "port"), reflection),
            "port_impedance": ("port", impedances, {"units": "ohm"}),
        },
        {
            "frequency": in_hertz(frequencies),
            "element": ("port", elements),
            "terminal": ("port", terminals),
            **beam_coordinates("beam", beams),
        },
    )


def stored_active(group: xr.Dataset) -> tuple[ActivePorts, ...]:
    ports = (group["element"].values - 1, group["terminal"].values - 1, group["port_impedance"].values)
    beams = zip(group["mode"].values.tolist(), stored_scans(group), group["reflection"].values, strict=True)
    return tuple(
        ActivePorts(mode, scan or Direction(0.0), group["frequency"].values, *ports, reflection)
        for mode, scan, reflection in beams
    )


def beam_coordinates(dimension: str, beams: Sequence[Beam | Cut | ActivePorts | Feed]) -> dict[str, Any]:
    theta, phi = np.transpose([beam.scan or (math.nan, math.nan) for beam in beams])
    modes = [beam.mode for beam in beams]
    return {
        "mode": (dimension, modes),
        "scan_theta": in_degrees(dimension, theta),
        "scan_phi": in_degrees(dimension, phi),
    }


def stored_scans(group: xr.Dataset) -> list[Direction | None]:
    angles = zip(group["scan_theta"].values, group["scan_phi"].values, strict=True)
    return [None if math.isnan(theta) else Direction(math.radians(theta), math.radians(phi)) for theta, phi in angles]
