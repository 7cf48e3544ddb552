"""Decks solved in openEMS, against nec2c on the very same deck, and a Yagi against its measured gain."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...solver.job import Drive, SolveJob
from ...solver.nec2.process import run_deck
from ...solver.nec2.refined import refined_impedances
from ..arrays.patterns.gain import decibels, gain
from ..formats.far_fields.files import read_pattern_file
from .case import Case, Figure
from .runner import Runner

_BAND = {"start": "280 MHz", "stop": "320 MHz", "patterns_at": ["299.8 MHz"]}
# Viezbicke, NBS Technical Note 688: five elements on 0.8 wavelengths gave 9.2 dB over a dipole.
_YAGI_HALF_LENGTHS = (0.241, 0.222, 0.214, 0.212, 0.214)
_YAGI_GAIN_DBI = 9.2 + 2.15
_YAGI = "".join(
    f"GW {n + 1} 21 {n / 5:g} {-half} 0 {n / 5:g} {half} 0 .00425\n" for n, half in enumerate(_YAGI_HALF_LENGTHS)
)
_DECKS = {
    "Yagi": _YAGI + "GE 0\nEX 0 2 11 0 1",
    "inverted V": "GW 1 10 .0115 0 0 .18 0 -.17 .001\nGX 1 100\nGW 3 1 -.0115 0 0 .0115 0 0 .001\nGE 0\nEX 0 3 1 0 1",
    "loaded dipole": "GW 1 21 0 0 -.24 0 0 .24 .001\nGE 0\nLD 4 1 6 6 40 0\nLD 4 1 16 16 40 0\nEX 0 1 11 0 1",
    "open loop": "GA 1 45 .25 10 350 .002\nGE 0\nEX 0 1 23 0 1",
    "inverted L": "GW 1 7 0 0 0 0 0 .14 .001\nGW 2 6 0 0 .14 .12 0 .14 .001\nGE 1\nGN 1\nEX 0 1 1 0 1",
    "helix": "GH 1 48 .22 .44 .16 .16 .16 .16 .005\nGM 0 0 0 0 0 0 0 .04 0\nGW 2 1 .16 0 0 .16 0 .04 .005\n"
    "GE 1\nGN 1\nEX 0 2 1 0 1",
    "closed loop": "GA 1 45 .17 0 360 .002\nGE 0\nEX 0 1 1 0 1",
    "quad": "GW 1 11 -.128 -.128 0 .128 -.128 0 .001\nGW 2 11 -.137 -.137 -.125 .137 -.137 -.125 .001\nGR 2 4\n"
    "GE 0\nEX 0 1 6 0 1",
    "four radials": "GW 1 10 0 0 0 .25 0 0 .001\nGR 1 4\nGW 5 10 0 0 0 0 0 .245 .001\nGE 0\nEX 0 5 1 0 1",
    "lossy dipole": "GW 1 21 0 0 -.235 0 0 .235 .0005\nGE 0\nLD 5 0 0 0 3e4\nEX 0 1 11 0 1",
    "H dipole": "GW 1 4 .13 0 0 .13 .08 0 .001\nGX 1 110\nGW 5 13 -.13 0 0 .13 0 0 .001\nGE 0\nEX 0 5 7 0 1",
}
_CAUSES = {
    "Yagi": "The impedance is low, and refining NEC-2's own segments moves it by more than this difference.",
    "H dipole": "NEC-2 converges slowly at a junction that holds much charge. The moment method agrees with openEMS.",
}


def _figures(runner: Runner) -> Iterator[Figure]:
    untrusted = {}
    for name, cards in _DECKS.items():
        text = f"CE\n{cards}\nFR 0 1 0 0 299.8\nRP 0 {19 if 'GN' in cards else 37} 36 1000 0 0 5 10\nEN\n"
        with tempfile.TemporaryDirectory() as folder:
            deck, output = Path(folder, "deck.nec"), Path(folder, "deck.out")
            deck.write_text(text)
            output.write_text(run_deck(text))
            theirs = read_pattern_file(output)
            results = runner.run("helix-element", {"band": _BAND, "element": {"kind": "nec", "path": str(deck)}})
        (row,), pattern, study = results.summary["element"], theirs.requests[0].pattern, results.study
        assert pattern.accepted_power is not None and study.solved_element is not None  # noqa: PT018
        field = pattern.field(pattern.theta[:, None], pattern.phi)[0]
        peak = float(decibels(gain(field, pattern.accepted_power[0])).max())
        setup = study.setup(study.solved_element.scene())
        job = SolveJob(replace(setup, frequencies=setup.pattern_frequencies), Drive.one_port(0, 1))
        cause = _CAUSES.get(name, "")
        ours = complex(row["resistance_ohm"], row["reactance_ohm"])
        yield Figure(f"{name}: impedance", "NEC-2", theirs.feeds[0].impedance, ours, "Ω", 0.1, "relative", cause)
        yield Figure(
            f"{name}: impedance", "NEC-2, refined", refined_impedances(job, 3).item(), ours, "Ω", None, "relative"
        )
        if name == "H dipole":
            theirs_flat = runner.solve_all([replace(job, backend="moments")])[0].active_impedance().item()
            yield Figure(f"{name}: impedance", "moment method", theirs_flat, ours, "Ω", 0.1, "relative")
        yield Figure(f"{name}: peak gain", "NEC-2", peak, row["gain_dbi"], "dBi", 0.3)
        if name == "Yagi":
            yield Figure(f"{name}: peak gain", "measured", _YAGI_GAIN_DBI, row["gain_dbi"], "dBi", 0.5)
        if failed := [check["name"] for check in results.summary["checks"] if not check["passed"]]:
            untrusted[name] = " and ".join(failed)
    cause = " ".join(f"The {name} fails {checks}." for name, checks in untrusted.items())
    yield Figure("trusted decks", "target", len(_DECKS), len(_DECKS) - len(untrusted), "", 0, "at_least", cause)


CASES = (Case("nec-decks", _figures, long=True),)
