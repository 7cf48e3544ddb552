"""The CSXCAD structure of a solve, as XML with every digit kept: rounded shapes can miss their mesh lines."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np
from scipy.constants import c as LIGHT_SPEED
from scipy.constants import epsilon_0

from ...geometries.ndarrays import FloatArray, IntArray
from ..job import SolveJob
from .absorber import drawn_lines, stretches
from .currents import current_dumps
from .dumps import box_faces, face_name
from .losses import lossy_blocks
from .materials import (
    conductivity,
    edge_capacitances,
    edge_conductances,
    lies_in_tiles,
    tiles,
)
from .mesh.circuits import Circuit
from .mesh.metal_loss import damping_capacitances
from .mesh.model import Grid, MeshedScene
from .ports import probe_name, source_gains
from .timing import Stop, taps
from .walks import covering_walks

_DUMP_SAMPLES_PER_WAVELENGTH = 12
_UNIT = np.eye(3, dtype=np.int64)


def write_structure(job: SolveJob, meshed: MeshedScene, stops: Sequence[Stop], path: Path) -> None:
    """Write the structure to `path`, and its voxel files beside it."""
    root = Element("ContinuousStructure", CoordSystem="0")
    properties = SubElement(root, "Properties")
    _add_materials(properties, meshed, job.setup.mid_band, path)
    _add_metal(properties, meshed, job.setup.mid_band)
    _add_circuits_and_probes(properties, meshed, job.setup.mid_band)
    _add_sources(properties, job, meshed)
    _add_dumps(properties, job, meshed, stops)
    grid = SubElement(root, "RectilinearGrid", DeltaUnit="1", CoordSystem="0")
    for axis, name in enumerate("XYZ"):
        SubElement(grid, f"{name}Lines").text = _listed(drawn_lines(meshed.grid, axis))
    indent(root, space=" ")
    ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)


def _add_materials(properties: Element, meshed: MeshedScene, frequency: float, path: Path) -> None:
    voxel_tiles = list(tiles(meshed, frequency))
    for index, tile in enumerate(voxel_tiles):
        file = path.with_name(f"{path.stem}-subcell{index}.h5")
        tile.write(file)
        source = {"File": file.name, "Type": "0", "UseDBBackground": "1"}
        material = _property(properties, "DiscMaterial", f"subcell{index}", **source)
        # Some versions of CSXCAD read only the attributes, and some only this child.
        SubElement(material, "DiscFile", source, Scale="1")
        SubElement(material, "Property", Epsilon="1")
        _box(material, [borders[0] for borders in tile.borders], [borders[-1] for borders in tile.borders], priority=1)
    for index, box in enumerate(meshed.dielectrics):
        if lies_in_tiles(box, voxel_tiles, meshed.grid):
            continue  # openEMS would warn that it is unused
        material = _property(properties, "Material", f"dielectric{index}")
        SubElement(material, "Property", Epsilon=repr(box.permittivity), Kappa=repr(conductivity(box, frequency)))
        _box(material, box.low, box.high)
    for index, stretch in enumerate(stretches(meshed.grid)):
        material = _property(properties, "Material", f"absorber{index}", Isotropy=0)
        SubElement(material, "Property", Epsilon=_listed(stretch.permittivity), Mue=_listed(stretch.permeability))
        # Set-up tries the boxes of a column along z in order of priority, and most cells are not at its ends.
        _box(material, stretch.low, stretch.high, priority=-int(stretch.ends_z))


def _add_metal(properties: Element, meshed: MeshedScene, frequency: float) -> None:
    grid, lossy = meshed.grid, meshed.edge_resistances
    if len(perfect := meshed.metal[~np.isin(grid.numbers(meshed.metal), grid.numbers(lossy.places))]):
        metal = _property(properties, "Metal", "metal")
        for walk in covering_walks(perfect, grid.shape):
            _curve(metal, grid.coordinates(walk))
    # A lumped element replaces its edge's own conductance and capacitance, and may not lower the second.
    resistances = lossy.ohms / (1 + np.round(lossy.ohms * edge_conductances(meshed, lossy.places, frequency), 3))
    farads = damping_capacitances(lossy, meshed.time_step)
    farads *= farads > 1.01 * np.maximum(
        edge_capacitances(meshed, lossy.places), grid.vacuum_capacitances(lossy.places)
    )
    groups: dict[tuple[int, float, float], Element] = {}
    for edge, ohms, capacitance in zip(lossy.places, resistances.tolist(), farads.tolist(), strict=True):
        if (kind := (edge[0], ohms, capacitance)) not in groups:
            values = {"R": ohms, "C": capacitance} if capacitance else {"R": ohms}
            name = f"metal{len(groups)}"
            groups[kind] = _property(properties, "LumpedElement", name, Direction=edge[0], Caps=0, **values)
        _box(groups[kind], *_ends(grid, edge))


def _add_circuit(properties: Element, name: str, circuit: Circuit, grid: Grid, edge: IntArray) -> None:
    """`circuit` includes the edge's own conductance, and its own capacitance if there is any other."""
    if not circuit.capacitance:
        resistor = _property(properties, "LumpedElement", name, Direction=edge[0], Caps=0, R=1 / circuit.conductance)
        _box(resistor, *_ends(grid, edge))
        return
    vacuum = float(grid.vacuum_capacitances(edge[None])[0])
    values = {"Epsilon": circuit.capacitance / vacuum, "Kappa": circuit.conductance * epsilon_0 / vacuum}
    if circuit.inductance:
        values["EpsilonPlasmaFrequency"] = 1 / (2 * math.pi * math.sqrt(circuit.inductance * circuit.capacitance))
        values["EpsilonLorPoleFrequency"] = math.sqrt(circuit.elastance / circuit.inductance) / (2 * math.pi)
        values["EpsilonRelaxTime"] = circuit.resistance and circuit.inductance / circuit.resistance
    material = _property(properties, "LorentzMaterial" if circuit.inductance else "Material", name)
    SubElement(material, "Property", {key: repr(float(value)) for key, value in values.items()})
    # A slab across the edge's middle holds the points at which openEMS samples this edge, and those of no other.
    before, start, after = grid.coordinates(edge[1:] + np.array([[-1], [0], [1]]))
    along = _UNIT[edge[0]] == 1
    low = start + np.where(along, 0.4 * (after - start), 0.3 * (before - start))
    _box(material, low, start + np.where(along, 0.6, 0.3) * (after - start), priority=2)


def _add_circuits_and_probes(properties: Element, meshed: MeshedScene, frequency: float) -> None:
    gaps = meshed.ports + meshed.loads
    edges = np.concatenate([gap.edges for gap in gaps])
    own = zip(edge_conductances(meshed, edges, frequency), edge_capacitances(meshed, edges), strict=True)
    for index, gap in enumerate(gaps):
        for part, (edge, circuit) in enumerate(zip(gap.edges, gap.edge_circuits, strict=True)):
            (start, stop), (siemens, farads) = _ends(meshed.grid, edge), map(float, next(own))
            capacitance = circuit.capacitance and circuit.capacitance + farads
            whole = replace(circuit, conductance=circuit.conductance + siemens, capacitance=capacitance)
            _add_circuit(properties, f"resistor{index}_{part}", whole, meshed.grid, edge)
            if index < len(meshed.ports):
                _box(_property(properties, "ProbeBox", probe_name("voltage", index, part), Type=0), start, stop)
                loop = _property(properties, "ProbeBox", probe_name("current", index, part), Type=1, NormDir=edge[0])
                # The corners of the dual face that the edge crosses.
                ends = meshed.grid.coordinates(edge[1:] + np.outer([-1, 1], 1 - _UNIT[edge[0]]))
                low, high = (ends + start) / 2 + (stop - start) / 2
                _box(loop, low, high)
            else:
                name = probe_name("load", index - len(meshed.ports), part)
                _box(_property(properties, "ProbeBox", name, Type=0), start, stop)


def _add_sources(properties: Element, job: SolveJob, meshed: MeshedScene) -> None:
    """Add current sources across the resistors. openEMS adds to an edge's voltage, hence the edge's admittance."""
    time_step = meshed.time_step
    edges = np.concatenate([gap.edges for gap in meshed.ports])
    own_admittances = np.split(
        edge_capacitances(meshed, edges) / time_step + edge_conductances(meshed, edges, job.setup.mid_band) / 2,
        np.cumsum([len(gap.edges) for gap in meshed.ports]),
    )
    for number, tap in enumerate(taps(job, time_step)):
        gap = meshed.ports[tap.port]
        amperes = (
            2 * tap.weight / np.sqrt(gap.resistance) / source_gains(gap, np.array([job.setup.mid_band]), time_step)
        )
        for part, (edge, sign, own) in enumerate(zip(gap.edges, gap.signs, own_admittances[tap.port], strict=True)):
            ends = _ends(meshed.grid, edge)
            circuit = gap.edge_circuits[part]
            volts = -sign * amperes / gap.columns / (own + circuit.capacitance / time_step + circuit.conductance / 2)
            field = _listed(_UNIT[edge[0]] * volts / np.linalg.norm(ends[1] - ends[0]))
            delay = (tap.step + 0.5) * time_step
            # A curve, as set-up tests every box against every cell; one each, as 0.0.35 hangs on a second.
            _curve(
                _property(properties, "Excitation", f"source{number}_{part}", Type=0, Excite=field, Delay=delay), ends
            )


def _add_dumps(properties: Element, job: SolveJob, meshed: MeshedScene, stops: Sequence[Stop]) -> None:
    """Add one set of dumps for the time up to each stop, so that what comes after the chosen stop can be left out."""
    if not job.setup.pattern_frequencies:
        return
    spacing = _listed([dump_spacing(job.setup.pattern_frequencies[-1])] * 3)
    # The far field wants E and H together on the nodes (mode 1), and a loss wants each where it is (mode 0).
    regions: list[tuple[str, FloatArray, dict[str, object]]] = [
        (
            face_name(field, face),
            meshed.grid.coordinates(face.corners),
            {"DumpType": kind, "DumpMode": 1, "OptResolution": spacing},
        )
        for face in box_faces(meshed.grid)
        for field, kind in (("E", 10), ("H", 11))
    ]
    for block in lossy_blocks(meshed, job.setup.mid_band):
        regions.append((block.name, block.box(meshed.grid), {"DumpType": 10 + block.magnetic, "DumpMode": 0}))
    regions += [(*dump, {"DumpType": 11, "DumpMode": 0}) for dump in current_dumps(job.setup, meshed)]
    for window, stop in enumerate(stops):
        times = {"StopTime": (stop.step - 0.5) * meshed.time_step}
        if window:
            times["StartTime"] = (stops[window - 1].step + 1.5) * meshed.time_step
        for name, corners, settings in regions:
            dump = _property(properties, "DumpBox", f"{name}_{window}", FileType=1, **settings, **times)
            SubElement(dump, "FD_Samples").text = _listed(job.setup.pattern_frequencies)
            _box(dump, *corners)


def dump_spacing(frequency: float) -> float:
    """Return the distance between kept field samples where the mesh is finer than the far field needs."""
    return LIGHT_SPEED / frequency / _DUMP_SAMPLES_PER_WAVELENGTH


def _ends(grid: Grid, edge: IntArray) -> FloatArray:
    return grid.coordinates(np.array([edge[1:], edge[1:] + _UNIT[edge[0]]]))


def _property(properties: Element, tag: str, name: str, **attributes: object) -> Element:
    element = SubElement(properties, tag, {key: str(value) for key, value in attributes.items()}, Name=name)
    SubElement(element, "Primitives")
    return element


def _box(owner: Element, low: Iterable[float], high: Iterable[float], priority: int = 0) -> None:
    box = SubElement(owner[0], "Box", Priority=str(priority))
    _point(box, "P1", low)
    _point(box, "P2", high)


def _curve(owner: Element, points: FloatArray) -> None:
    curve = SubElement(owner[0], "Curve", Priority="10")
    for point in points:
        _point(curve, "Vertex", point)


def _point(owner: Element, tag: str, point: Iterable[float]) -> None:
    SubElement(owner, tag, {axis: repr(float(value)) for axis, value in zip("XYZ", point, strict=True)})


def _listed(values: Iterable[float]) -> str:
    return ",".join(repr(float(value)) for value in values)
