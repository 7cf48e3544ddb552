"""Results of the release open whole, and new results hold all that those held."""

import json
import re
from pathlib import Path

import pytest
import xarray as xr

from arraysmith import api

HERE = Path(__file__).parent
SMALL = ["line", "coupled", "plane", "spiral", "sweep"]


@pytest.mark.parametrize("name", [*SMALL, "pair"])
def test_a_released_result_gives_the_values_that_it_gave(name, read, released):
    folder = HERE / "results" / name
    result, written = api.open_run(folder), json.loads((folder / "summary.json").read_bytes())
    assert result.summary == written
    assert (result.folder, result.trusted, result.missed) == (folder, written["trusted"], written["missed"])
    now, then = read(folder), released("readings")[name]
    assert sorted(set(then) - set(now)) == []
    for key, old in then.items():
        assert (now[key].get("shape"), now[key].get("exact")) == (old.get("shape"), old.get("exact")), key
        if "near" in old:
            within = old.get("within") or 1e-4 * old["scale"] + 1e-12
            assert now[key]["near"] == pytest.approx(old["near"], abs=within), key


def assert_read_as_xarray_reads(result):
    tree = xr.load_datatree(result.folder / "results.nc", engine="h5netcdf", decode_timedelta=False)
    assert list(result.datasets) == list(tree.children)
    for name, group in result.datasets.items():
        xr.testing.assert_identical(group, tree[name].to_dataset())


@pytest.mark.parametrize("name", SMALL)
def test_a_new_run_writes_every_file_key_variable_and_column_that_the_release_wrote(name, names_in, released, tmp_path):
    result = api.run(HERE / "small" / f"{name}.toml", tmp_path / "out")
    assert result.summary["format"] == 1
    assert_read_as_xarray_reads(result)
    assert sorted(set(released("names")[name]) - names_in(result.folder)) == []


@pytest.mark.parametrize(
    ("name", "ending", "port", "count"),
    [
        ("line", "nec", r"\nEX +0 +(\d+)", 3),
        ("coupled", "nec", r"\nEX +0 +(\d+)", 2),
        ("coupled", "xml", r'"resistor(\d+)_', 2),
    ],
)
def test_a_released_result_exports_its_structure_with_every_port(name, ending, port, count, tmp_path):
    api.export(HERE / "results" / name, tmp_path / f"array.{ending}")
    assert len(set(re.findall(port, (tmp_path / f"array.{ending}").read_text(encoding="utf-8")))) == count


def test_a_released_beam_from_embedded_patterns_is_exported_over_the_whole_sphere(tmp_path):
    folder = Path(__file__).parent / "results" / "coupled"
    result = api.open_run(folder)
    row = next(
        row for row in result.summary["prediction"] if row["source"] == "embedded" and row["scan_theta_deg"] == 0
    )
    notes = api.export(folder, tmp_path / "beam.ffs", scan=0)
    gains = api.read_pattern(tmp_path / "beam.ffs")["gain_dbi"].sel(frequency=row["frequency_hz"])
    assert "Embedded" in notes[0]
    assert (float(gains.theta.max()), float(gains.max())) == pytest.approx((180, row["gain_dbi"]), abs=0.02)
