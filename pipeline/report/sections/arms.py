"""An element with arms, alone and in its ring: modal impedance, band, hands and q."""

import numpy as np

from ....geometries.elements.element import Element
from ...arrays.patterns.gain import decibels
from ...results.folder import StoredRun
from ..content.blocks import (
    Block,
    Chart,
    Facts,
    Table,
    Text,
)
from ..content.charts import (
    line_plot,
)
from ..content.plots import Axis, Curve
from ..content.wording import (
    frequency_unit,
    hertz,
    number,
)
from .beams import (
    Row,
)
from .geometry import meshed_charts


def build(results: StoredRun) -> list[Block]:
    if (element := results.study.solved_element) is None:
        return []
    alone, in_ring = element.kind, f"{element.kind}_in_ring"  # The summary's keys
    return [
        *(_alone(results, results.summary[alone], element.kind) if element.arm_set is not None else ()),
        *(_in_ring(results, element, in_ring) if in_ring in results.summary else ()),
    ]


def _alone(results: StoredRun, figures: Row, kind: str) -> list[Block]:
    network = results.groups["element_network"].sel(mode=1)
    frequencies, impedance = network["frequency"].values, network["impedance"].values
    size, unit = frequency_unit(frequencies[-1])
    arms, edge = network.sizes["to_port"], figures["matched_from_hz"]
    factor, where = (1, "from one arm to the centre") if arms % 2 else (2, "between opposite arms")
    ideal = factor * figures["self_complementary_arm_impedance_ohm"]
    facts = [
        ("Matched to −10 dB from", "–" if edge is None else hertz(float(f"{edge:.3g}"))),
        (
            f"Mean resistance {where}, from {hertz(figures['mean_from_hz'])}",
            number(factor * figures["mean_arm_resistance_ohm"], 0, "Ω"),
        ),
        ("Arm length", number(figures["arm_length_m"] * 1e3, 1, "mm")),
    ]
    x, shown = frequencies / size, factor * impedance
    plot = line_plot(
        "Modal impedance",
        f"Frequency ({unit})",
        Axis("Impedance (Ω)", (-1.5 * ideal, 2.5 * ideal)),
        [Curve("Resistance", x, shown.real), Curve("Reactance", x, shown.imag)],
        levels={f"Self-complementary, {ideal:.0f} Ω": ideal},
    )
    header = ["Mode", "Side", "Frequency", "Right-handed (dBi)", "Left-handed (dBi)"]
    rows = [
        [row["mode"], row["side"], hertz(row["frequency_hz"]), number(row["rhcp_dbi"], 1), number(row["lhcp_dbi"], 1)]
        for row in figures["sides"]
    ]
    return [
        Facts(facts),
        Chart(f"{kind}-impedance", f"The {kind} alone, {where}. It is the same in modes 1 and −1.", plot),
        Table("Gain in each hand along the axis", header, rows, folded=len(rows) > 10),
    ]


def _in_ring(results: StoredRun, element: Element, key: str) -> list[Block]:
    figures, group = results.summary[key], results.groups[key]
    rows, frequencies = figures["rows"], group["frequency"].values
    size, unit = frequency_unit(frequencies[-1])
    axis = f"Frequency ({unit})"
    labels = {"one_fed": "One element fed", "all_fed": "All of its hand fed, at broadside"}
    curves = [
        Curve(label, frequencies / size, decibels(np.abs(group[f"reflection_{name}"].values) ** 2))
        for name, label in labels.items()
    ]
    fitted = Curve("Fitted", [row["frequency_hz"] / size for row in rows], [row["q"] for row in rows], points=True)
    columns = {
        "q": "q",
        "q_error_db": "Fit error (dB rms)",
        "boresight_realized_gain_dbi": "Realised gain (dBi)",
        "radiation_efficiency": "Efficiency",
        "reflection_one_fed_db": "|Γ|, one fed (dB)",
        "reflection_all_fed_db": "|Γ|, all fed (dB)",
    }
    ring = (
        f"{'a connected' if figures['connected'] else 'an unconnected'} ring of {figures['count']} + {figures['count']}"
    )
    return [
        Text(f"The element's patterns, above and in the array's design, are those of one element fed in {ring}."),
        *meshed_charts(results.study, element.scene(element.surroundings()), "ring").values(),
        Table(
            "One element in its ring",
            ["Frequency", *columns.values()],
            [[hertz(row["frequency_hz"]), *(number(row[key]) for key in columns)] for row in rows],
        ),
        Chart(
            "ring-q",
            "The exponent of the cos^q θ that is nearest to the field within 70° of the axis.",
            line_plot(
                "q in the ring", axis, "q", [fitted], levels={f"Mean, {figures['mean_q']:.2f}": figures["mean_q"]}
            ),
        ),
        Chart(
            "ring-reflection",
            f"The reflection of one element in {ring}.",
            line_plot("Reflection in the ring", axis, "|Γ| (dB)", curves, levels={"−10 dB": -10}),
        ),
    ]
