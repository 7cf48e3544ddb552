"""The sub-cell corrections reach the solver on every version of CSXCAD, or the solve is refused.

Only 0.0.35 is packaged, so stand-ins play the later bindings, with the behaviours listed in worker_voxels.py.
"""

from functools import cache
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest

from arraysmith.geometries.elements.dipole import Dipole
from arraysmith.geometries.errors import RunError
from arraysmith.solver.job import Drive, Setup, SolveJob
from arraysmith.solver.openems import process
from arraysmith.solver.openems.solve import solve, write_csx
from arraysmith.solver.openems.worker_voxels import read_structure

JOB = SolveJob(Setup(Dipole(length=0.5, wire_radius=0.001).scene(), (3e8,), (), "draft"), Drive.one_port(0, 1))


@cache
def contents(path):
    with h5py.File(path) as file:
        return [file[f"mesh/{axis}"][()] for axis in "xyz"], file["DiscData"][()], dict(file["DiscData"].attrs)


class LazyMaterial:
    """Loads its file on first use, and is vacuum without one."""

    def __init__(self, path):
        self.path, self.loaded = path, False

    def __getattr__(self, name):
        tables = {"Epsilon": "epsR", "Kappa": "kappa", "Mue": "mueR", "Sigma": "sigma"}
        table = tables.get(name.removeprefix("Get").removesuffix("Weighted"))
        if table is None:
            raise AttributeError(name)
        return lambda axis, point: self.value(table, point)

    def value(self, table, point):
        if self.path is None:
            return float(table != "kappa")
        self.loaded = True
        borders, voxels, tables = contents(self.path)
        x, y, z = (np.searchsorted(lines, at) - 1 for lines, at in zip(borders, point, strict=True))
        return tables[table][voxels[z, y, x]]


class ExplicitMaterial(LazyMaterial):
    """Is vacuum until ReadFile is called."""

    def __init__(self, path):
        super().__init__(None)
        self.named = path

    def ReadFile(self):
        self.path = self.named
        return self.path is not None


class Structure:
    def __init__(self, material, tag, folder):
        self.material, self.tag, self.folder = material, tag, folder

    def ReadFromXML(self, path):
        found = [element.find(self.tag) for element in ElementTree.parse(path).iter("DiscMaterial")]
        self.materials = [self.material(None if one is None else self.folder / one.get("File")) for one in found]
        return ""

    def GetProperty(self, index):
        return self.materials[index]


@pytest.fixture(scope="module")
def xml(tmp_path_factory):
    path = tmp_path_factory.mktemp("voxels") / "scene.xml"
    write_csx(JOB, path)
    return path


@pytest.mark.parametrize("material", [LazyMaterial, ExplicitMaterial])
@pytest.mark.parametrize("tag", [".", "DiscFile"])
def test_every_file_is_loaded_before_the_solver_starts_its_threads(xml, material, tag):
    structure = Structure(material, tag, xml.parent)
    assert read_structure(structure, xml, wrapped=True) == ""
    assert {material.loaded for material in structure.materials} == {True}


@pytest.mark.parametrize(("material", "cause"), [(LazyMaterial, "it gives"), (ExplicitMaterial, "cannot read")])
def test_a_version_that_finds_no_file_is_refused(xml, material, cause):
    complaint = read_structure(Structure(material, "Elsewhere", xml.parent), xml, wrapped=True)
    assert "did not load the sub-cell corrections" in complaint
    assert cause in complaint


def test_a_version_that_cannot_be_asked_is_refused(xml):
    assert "no means to read them back" in read_structure(Structure(LazyMaterial, ".", xml.parent), xml, wrapped=False)


def test_the_installed_csxcad_is_caught_when_it_would_solve_without_the_corrections(monkeypatch):
    def with_the_voxels_elsewhere(job, meshed, stops, path):
        write_structure(job, meshed, stops, path)
        shift = '<Transformation><Translate Argument="9,9,9"/></Transformation>'
        path.write_text(path.read_text().replace("<DiscFile", f"{shift}<DiscFile"))

    write_structure = process.write_structure
    monkeypatch.setattr(process, "write_structure", with_the_voxels_elsewhere)
    with pytest.raises(RunError, match="did not load the sub-cell corrections: it gives"):
        solve(JOB, threads=1)
