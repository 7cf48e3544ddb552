"""Prints what `inspect` and `compare` found."""

from typing import Any

from ..geometries.quantities import Dimension
from ..geometries.units import format_quantity
from ..pipeline.comparison.comparison import FIGURES, Comparison
from ..pipeline.formats.inspection import Description
from .output import counted, say, say_table

_MOST_ROWS = 12


def say_description(description: Description) -> None:
    say(f"{description['file']}: {description['format']}")
    {"pattern": _say_patterns, "network": _say_network, "positions": _say_positions}[description["kind"]](description)
    for note in description["notes"]:
        say(f"Note: {note}")


def say_comparison(comparison: Comparison) -> None:
    say(f"A: {comparison.sides[0]}\nB: {comparison.sides[1]}\nEach difference is B - A.")
    for names in dict.fromkeys(pair.names for pair in comparison.pairs):
        pairs = [pair for pair in comparison.pairs if pair.names == names]
        say(f"\n{' against '.join(dict.fromkeys(names))} ({pairs[0].quantity})")
        rows = [["frequency", "cut", "gain", "beamwidth", "pointing", "sidelobe", "axial ratio", "cross-polar", "rms"]]
        rows += [["", "", "dB", "deg", "deg", "dB", "dB", "dB", "dB"]]
        rows += [
            [
                _hertz(pair.frequency),
                pair.plane.replace("φ", "phi").replace("θ", "theta").removesuffix("°"),
                *(_figure(round(pair.difference(figure), 2) + 0.0, "+.2f") for figure in FIGURES),
                _figure(pair.rms_difference_db, ".2f"),
            ]
            for pair in pairs
        ]
        say_table(rows, "<<>>>>>>>")
    for note in comparison.notes:
        say(f"Note: {note}")


def say_network_comparison(summary: Description) -> None:
    (low, high), largest = summary["band_hz"], summary["largest_difference"]
    say(f"A: {summary['a']}\nB: {summary['b']}\nFrom {_hertz(low)} to {_hertz(high)}:")
    say(f"S differs by at most {largest['s']:.3f}, and its magnitude by {abs(largest['s_magnitude']):.3f}.\n")
    rows = [["port", "best match of A", "best match of B"]]
    for row in summary["ports"]:
        matches = (f"{row[side]['reflection_db']:.1f} dB at {_hertz(row[side]['best_match_hz'])}" for side in "ab")
        rows.append([str(row["port"]), *matches])
    say_table(rows, "<>>")
    for note in summary["notes"]:
        say(f"Note: {note}")


def _say_patterns(description: Description) -> None:
    for request in description["requests"]:
        ground = ", over an infinite ground" if request["infinite_ground"] else ""
        say(f"\n{request['name']}: theta {_axis(request['theta_deg'])}, phi {_axis(request['phi_deg'])}{ground}")
        rows = [["frequency", f"peak {request['quantity'] or 'gain'}", "theta", "phi", "axial ratio", "sense"]]
        for entry in request["frequencies"]:
            peak = entry["peak"]
            rows.append(
                [
                    _hertz(entry["frequency_hz"]),
                    _figure(peak["gain_dbi"], ".2f", " dBi"),
                    f"{peak['theta_deg']:g}",
                    f"{peak['phi_deg']:g}",
                    _figure(peak["axial_ratio_db"], ".2f", " dB"),
                    peak["sense"],
                ]
            )
        _say_shortened(rows, "<>>>><")
        first = request["frequencies"][0]
        sample = first["sample"]
        say(
            f"At theta {sample['theta_deg']:g}, phi {sample['phi_deg']:g} ({_hertz(first['frequency_hz'])}): "
            f"Etheta {complex(*sample['e_theta_v']):.10g} V, Ephi {complex(*sample['e_phi_v']):.10g} V"
            + ("" if sample["gain_dbi"] is None else f", {sample['gain_dbi']:.3f} dBi")
        )
        for check in request["checks"]:
            if not check["passed"]:
                say(f"Doubt ({check['name']} {check['value']:.3g}): {check['detail']}")
    if description["feeds"]:
        say()
        rows = [
            [_hertz(f["frequency_hz"]), str(f["tag"]), str(f["segment"]), f"{complex(*f['impedance_ohm']):.5g} ohm"]
            for f in description["feeds"]
        ]
        _say_shortened([["frequency", "tag", "segment", "input impedance"], *rows], "<>>>")


def _say_network(description: Description) -> None:
    frequencies, impedances = description["frequencies_hz"], description["reference_ohm"]
    shown = impedances if len(set(impedances)) > 1 else impedances[:1]
    rows = [
        ["ports", f"{description['ports']}, on {', '.join(f'{z:g}' for z in shown)} ohm"],
        ["frequencies", f"{len(frequencies)}, from {_hertz(frequencies[0])} to {_hertz(frequencies[-1])}"],
        ["worst reflection", _figure(description["worst_reflection_db"], ".2f", " dB")],
        ["strongest coupling", _figure(description["strongest_coupling_db"], ".2f", " dB")],
        ["largest |S - S^T|", f"{description['reciprocity_error']:.3g}"],
        ["largest singular value", f"{description['largest_singular_value']:.4g} (at most 1 if passive)"],
    ]
    rows += [[f"port {n}", name] for n, name in enumerate(description["port_names"][:_MOST_ROWS], start=1)]
    say_table(rows, "<<")


def _say_positions(description: Description) -> None:
    unit = description["unit"] or "(no unit)"
    sides = " x ".join(f"{side:.6g}" for side in description["extent"])
    say(f"{counted(description['count'], 'element')} over {sides} {unit}")
    if description["least_spacing"] is not None:
        say(f"The nearest two are {description['least_spacing']:.6g} {unit} apart.")
    rows = [
        [str(number), *(f"{value:.9g}" for value in (*position, rotation)), group]
        for number, (position, rotation, group) in enumerate(
            zip(description["positions"], description["rotations_deg"], description["groups"], strict=True), start=1
        )
    ]
    _say_shortened([["element", "x", "y", "z", "rotation", "group"], *rows], ">>>>><")


def _say_shortened(rows: list[list[str]], align: str) -> None:
    say_table(rows[: _MOST_ROWS + 1], align)
    if len(rows) > _MOST_ROWS + 1:
        say(f"and {len(rows) - _MOST_ROWS - 1} more; --json lists all")


def _axis(axis: Description) -> str:
    return f"{axis['start']:g}" + (f" to {axis['stop']:g} deg ({axis['count']})" if axis["count"] > 1 else " deg")


def _hertz(frequency: float | None) -> str:
    return format_quantity(frequency, Dimension.FREQUENCY) if frequency is not None and frequency >= 0 else "not stated"


def _figure(value: Any, form: str, unit: str = "") -> str:
    return "-" if value is None or value != value else f"{value:{form}}{unit}"
