"""The power budget of the element and of each verified beam: as columns, as efficiency.csv and in results.nc."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import xarray as xr

from ..arrays.beams.beam import Beam
from ..arrays.coupling.losses import LOSSES
from ..arrays.patterns.element import ElementPattern
from .axes import in_hertz
from .groups import beam_coordinates
from .rows import efficiency_columns
from .tables import beam_lines


def efficiency_csv(beams: Sequence[Beam]) -> Iterator[str]:
    yield f"source,frequency_hz,mode,scan_theta_deg,scan_phi_deg,{','.join(efficiency_columns(beams[0]))}\n"
    for beam in beams:
        yield beam_lines(beam, list(efficiency_columns(beam).values()))


def efficiency_group(beams: Sequence[Beam]) -> xr.Dataset:
    dimensions, watts = ("beam", "frequency"), {"units": "W"}
    powers = zip(("incident", "accepted", "radiated"), zip(*(beam.powers for beam in beams), strict=True), strict=True)
    lost = [[beam.losses[cause] for cause in LOSSES] for beam in beams]
    return xr.Dataset(
        {
            **{f"{name}_power": (dimensions, list(values), watts) for name, values in powers},
            "lost_power": (("beam", "cause", "frequency"), lost, watts),
        },
        {
            "source": ("beam", [beam.source for beam in beams]),
            **beam_coordinates("beam", beams),
            "cause": list(LOSSES),
            "frequency": in_hertz(beams[0].frequencies),
        },
    )


def with_stored_losses(patterns: Mapping[int, ElementPattern], group: xr.Dataset) -> dict[int, ElementPattern]:
    alone = group.isel(beam=group["source"].values == "element")
    lost = dict(zip(alone["mode"].values.tolist(), alone["lost_power"].values, strict=True))
    causes = group["cause"].values.tolist()
    return {mode: replace(one, losses=dict(zip(causes, lost[mode], strict=True))) for mode, one in patterns.items()}
