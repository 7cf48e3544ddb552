"""NEC-2 decks as elements, checked against nec2c on the same deck."""

import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arraysmith import api
from arraysmith.pipeline.formats.decks.cards import read_cards
from arraysmith.pipeline.formats.decks.deck import read_deck, read_structure
from arraysmith.pipeline.formats.decks.expressions import evaluate
from arraysmith.solver.nec2.process import run_deck

PAGE = (Path(__file__).parents[2] / "docs/own-element.md").read_text(encoding="utf-8")
YAGI, YAGI_STUDY = (re.search(rf"```{kind}\n(.*?)```", PAGE, re.DOTALL)[1] for kind in ("nec", "toml"))
WIRE, REST = "GW 1 9 0 0 -.25 0 0 .25 .001\n", "GE 0\nEX 0 1 5 0 1 0\nEN\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "deck.nec").write_text(text)
        return tmp_path / "deck.nec"

    return save


def random_geometry(rng):
    def numbers(count, low=-1.0, high=1.0):
        return " ".join(f"{value:.3f}" for value in rng.uniform(low, high, count))

    a, taper = numbers(1, 0.1, 0.3), rng.choice(["{a} 0 {a} 0", "{a} .2 {a} .3", "{a} .15 .4 0", "{a} 0 .4 .1"])
    wires = [
        f"GW 1 3 {numbers(6)} .001",
        f"GA 2 4 {numbers(1, 0.3)} {numbers(1, -90, 0)} {numbers(1, 20, 200)} .002",
        f"GH 3 9 {numbers(1, 0.3, 0.5)} {rng.choice([-0.5, 0.6])} {taper.format(a=a)} .001",
        f"GW 0 2 {numbers(6)} .003",
    ]
    changes = [
        f"GM {rng.integers(9)} {rng.integers(3)} {numbers(3, -90, 90)} {numbers(3)} {rng.integers(4)}",
        f"GM 0 0 0 0 0 20 30 40 0\nGX {rng.integers(20)} {rng.choice(['100', '011', '101', '111'])}",
        rng.choice([f"GR 100 {rng.integers(2, 4)}", "GS 0 0 .3048"]),
    ]
    return "\n".join(["CE", *rng.permutation(wires), *changes, "GE 0", "EN", ""])


@pytest.mark.parametrize("seed", range(20))
def test_random_geometry_has_the_segments_that_nec2c_lists(seed, saved):
    text = random_geometry(np.random.default_rng(seed))
    ours, *_ = read_structure(read_cards(saved(text), {}))
    rows = [line.split() for line in run_deck(text).partition("SEGMENTATION DATA")[2].splitlines()]
    listed = np.array([row for row in rows if len(row) == 12 and row[0].isdigit()], dtype=float)
    rise, azimuth = np.radians(listed[:, 5:7].T)
    steps = listed[:, 4] * np.array([np.cos(rise) * np.cos(azimuth), np.cos(rise) * np.sin(azimuth), np.sin(rise)])
    assert ours.ends.mean(axis=1) == pytest.approx(listed[:, 1:4], abs=1e-4)
    assert ours.ends[:, 1] - ours.ends[:, 0] == pytest.approx(steps.T, abs=1e-4)
    assert (ours.radii, ours.tags.tolist()) == (pytest.approx(listed[:, 7], abs=1e-4), listed[:, 11].tolist())


@pytest.mark.parametrize(
    "text",
    [
        "CM it's, a dipole\nCE\ngw,1,9,0,0,-.25,0,0,.25,1.0D-3,\n\nge\n' why\nex 0,1,5\nfr 0 1 0 0 300\nen\nnotes",
        "SY h=50 cm, r = 1mm ' all\nGW\t1\t9\t0\t0\t-h/2\t0\t0\th * sin(30)\tr\t! wire\n" + REST,
        "# millimetres\nGW1 9 0,0,-250 0,0,250 1\nGS 0 0 mm\nGE 0\nGN -1\nLD 4 1 2 2 0 0\nEX 0 0 5 0 1\nXQ\n",
    ],
)
def test_a_deck_reads_alike_however_it_is_kept(text, saved):
    plain, other = read_deck(saved(WIRE + REST)).scene, read_deck(saved(text)).scene
    assert np.array(other.wires[0].points) == pytest.approx(np.array(plain.wires[0].points))
    assert (other.wires[0].radius, other.ports[0].stop) == (pytest.approx(1e-3), pytest.approx((0, 0, 0.25 / 9)))


def test_wires_drawn_towards_each_other_join_and_each_source_keeps_its_sense(saved):
    halves = "GW 1 5 0 0 -.25 0 0 0 .001\nGW 2 5 0 0 .25 0 0 .00001 .001\n"
    deck = read_deck(saved(halves + "GE 0\nLD 0 2 1 2 30\nLD 4 0 6 0 5\nEX 0 1 5 0 1\nEX 0 2 5 0 0 -2\nEN"))
    assert (len(deck.scene.wires), deck.voltages) == (1, (1, -2j))
    assert [port.stop[2] - port.start[2] for port in deck.scene.ports] == pytest.approx([0.05, -0.05], abs=1e-4)
    assert [load.resistance for load in deck.scene.loads] == [35, 30]


@pytest.mark.parametrize(
    ("text", "value"),
    [("-2^2", -4), ("2^-1", 0.5), ("1-2-3", -4), ("8/2/2", 2), ("atn(1)", 45), ("2ft/in", 24), ("#12", 1.0263e-3)],
)
def test_arithmetic(text, value):
    assert evaluate(text, {}) == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EN", "TL 1 1 1 9 50\nEN", "line 4: TL: a transmission line"),
        ("EN", "ZZ 1\nEN", "line 4: .*ZZ.* is not a NEC-2 card"),
        ("EN", "LD 5 0 0 0 5.8e7\nLD 5 1 2 2 1e6\nEN", "line 5: LD: .* second conductivity"),
        ("EN", "LD 5 0 0 0 1e7 200\nEN", "line 4: LD: .* permeability"),
        ("EN", "LD 0 1 2 2 0 -1e-6\nEN", "line 4: LD: .* of zero or more"),
        ("EN", "LD 1 1 2 2\nEN", "line 4: LD: is an open circuit"),
        ("EN", "LD 7 1 2 2 3 .002\nEN", "line 4: LD: type 7"),
        ("EN", "LD 4 1 2 2 50,5\nEN", "line 4: LD: .* decimal marks"),
        ("EN", "GN 2 0 0 0 13 .005\nEN", "line 4: GN: a real ground"),
        ("EN", "XQ\nEX 0 1 4\nEN", "line 5: EX: replaces"),
        ("EN", "XQ\nLD 4 1 2 2 9\nEN", "line 5: LD: changes the antenna"),
        ("EN", "", "cut short"),
        ("EX 0 1 5", "EX 1 1 5", "line 3: EX: type 1"),
        ("EX 0 1 5", "EX 0 1 10", "line 3: EX: .* no segment 10"),
        ("GE 0", "GE 1", "line 2: GE: announces a ground"),
        ("GE 0", "GE 1\nGN 1", "below the ground"),
        ("GE", "GM 0 0 0.0-90.0\nGE", "line 2: GM: .* run together"),
        ("GE", "GR 0 9999\nGE", "line 2: GR: .* limit is 10,000"),
        ("GE", "GW 2 3 0 0 0 1 0 0 .001\nGE", r"touch or overlap at \(0 mm, 0 mm, 0 mm\)"),
        ("GE", "GX 1 100\nGE", r"touch or overlap at \(0 mm, 0 mm, -222"),
        ("GE", "GW 2 1 0 0 .25 0 .001 .2 .001\nGE", r"touch or overlap at \(0 mm, 0.5 mm, 225 mm\)"),
        ("GE", "GW 2 2 1 0 0 1 0 1 .001\nGW 3 2 1 0 .5 2 0 .5 .001\nGM 0 200 0 0 0 0 .1 0 2\nGE", "201 junctions"),
        (".001", "__import__(os)", "line 1: GW: .* cannot be read"),
        (".001", "9^9^9^9", "line 1: GW: .* no finite value"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_card_and_line(old, new, message, saved):
    element = {"kind": "nec", "path": str(saved((WIRE + REST).replace(old, new)))}
    with pytest.raises(api.InputError, match=message):
        api.plan({"band": {"start": "300 MHz", "stop": "300 MHz"}, "element": element})


FIELDS = st.sampled_from(["0", "1", "2", "-1", "9", ".5", "1e308", "1e-320", "1/0", "x", "(", ",", "#", "111", "360"])
NAMES = st.sampled_from(["GW", "GA", "GH", "GM", "GR", "GX", "GS", "GE", "GN", "EX", "LD", "SY x="])


@settings(max_examples=150)
@given(st.integers(0, 3), NAMES, st.lists(FIELDS, max_size=10) | st.lists(FIELDS, min_size=9, max_size=9))
def test_any_card_gives_a_finite_scene_or_an_input_error(line, name, fields):
    cards = (WIRE + REST).splitlines()
    cards.insert(line, " ".join([name, *fields]))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "deck.nec")).write_text("\n".join(cards))
        try:
            scene = read_deck(path).scene
        except api.InputError:
            return
    assert np.isfinite(scene.bounds()).all()


def test_the_study_can_set_a_symbol_and_leave_conductor_loss_out(saved):
    path = saved(YAGI.replace("EN", "LD 5 0 0 0 3.7e7\nEN"))
    deck = read_deck(path, symbols={"driven": 0.46}, lossless=True)
    assert (deck.scene.wires[1].points[-1], "LD 5 on line 11" in deck.notes[0]) == ((0.2, 0.23, 0), True)
    with pytest.raises(api.InputError, match="no SY card defines"):
        read_deck(path, symbols={"length": 1})


def test_the_manuals_yagi_has_its_measured_gain_and_opens_without_its_deck(tmp_path, monkeypatch):
    monkeypatch.setattr("arraysmith.pipeline.report.page.write_report", lambda *given: None)
    (tmp_path / "yagi.nec").write_text(YAGI)
    (tmp_path / "yagi.toml").write_text(YAGI_STUDY)
    result = api.run(tmp_path / "yagi.toml", tmp_path / "out")
    assert result.summary["element"][0]["gain_dbi"] == pytest.approx(9.2 + 2.15, abs=0.5)
    with pytest.raises(api.InputError):
        api.export(result.folder, tmp_path / "yagi.nec")
    (tmp_path / "yagi.nec").unlink()
    api.export(result.folder, tmp_path / "again.nec")
    again = read_deck(tmp_path / "again.nec").scene
    assert (len(again.wires), again.bounds()[1].tolist()) == (5, pytest.approx([0.8, 0.241, 0]))
