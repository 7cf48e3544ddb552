"""The planar Archimedean spiral, alone or joined to its neighbours."""

import math
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.constants import c as LIGHT_SPEED
from scipy.constants import mu_0

from ...errors import InputError
from ...grid import Lattice
from ...layout import Layout
from ...ndarrays import ComplexArray, FloatArray
from ...quantities import Length, Resistance, Spec
from ...rings import Ring, ring_layout
from ...scene import Placement, Scene, Sheet, as_point, merge
from ..boards import Substrate
from ..element import ArmSet, Element
from .arm import Arm
from .backing import Backing, substrate_under
from .links import ArmEnd, Connection, Links, grid_links, refuse_stray_contact, ring_links
from .loaded_arm import ArmLoad, arm_scene, loads_of_arm
from .rings import is_left_handed

_MOST_VERTICES = 5_000_000
# The arms taper towards the centre as wedges, and by default start this far round: nearly a point feed.
_FEED_ANGLE = 0.25


class SurroundingRing(Spec):
    """A ring of `count` spirals of each hand, in which the element's pattern is found."""

    radius: Length = Field(gt=0)
    """Of the ring."""
    count: int = Field(ge=2, le=200)
    """Its spirals of each hand."""
    connected: bool = True
    """Whether strips join them."""


class Spiral(Element):
    """Arms about the lines r = a·φ in the plane z = 0, each with a port from the centre.

    `radius` is that of an arm's centre line at its outer end. A right-hand spiral winds anticlockwise outwards, and
    radiates right-hand polarization towards +z in mode 1. Mode -1 gives the other hand.
    """

    kind: Literal["spiral"] = "spiral"
    """A flat Archimedean spiral, with a port from its centre to each arm."""
    arms: Literal[2, 3, 4, 6] = 4
    """2, 3, 4 or 6."""
    turns: float = Field(ge=0.5, le=50)
    """Of each arm, from 0.5 to 50."""
    radius: Length = Field(ge=1e-9, le=1e6)
    """Of an arm's centre line at its outer end."""
    fill: float = Field(default=0.5, ge=0.02, le=0.98)
    """The fraction of the area that is metal. 0.5 is self-complementary."""
    handedness: Literal["right", "left"] = "right"
    """`right` or `left`: the hand radiated towards +z in mode 1."""
    port_impedance: Resistance | None = Field(default=None, gt=0)
    """From one arm to the centre. By default η / (4 sin(π / arms))."""
    feed_radius: Length | None = Field(default=None, gt=0)
    """Where the arms begin. By default nearly at a point."""
    feed: Literal["centre", "opposite"] = "centre"
    """`centre` joins all ports at one node. `opposite` puts a source of twice `port_impedance` between each pair."""
    arm_lengths: tuple[Annotated[float, Field(gt=0, le=1)], ...] | None = None
    """Each arm's length, as a fraction of the full one. An arm that is cut short joins no neighbour."""
    loads: tuple[ArmLoad, ...] = ()
    """Resistors, inductors and capacitors in series with the arms."""
    resistors: tuple[ArmLoad, ...] = ()
    """An earlier name for `loads`."""
    substrate: Substrate | None = None
    """One board under all the spirals."""
    backing: Backing | None = None
    """A ground or a cavity below them."""
    connection: Connection = Connection()
    """The loaded strips that join two-arm spirals in a ring. By default the published ones, scaled with `radius`."""
    in_ring: SurroundingRing | None = None
    """Takes a two-arm spiral's pattern from within a ring, with the others terminated."""

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        arm = self.arm
        if arm.feed_radius >= self.radius - arm.width:
            raise ValueError(
                f"the feed leaves no arm: feed_radius must be below {(self.radius - arm.width) * 1e3:.3g} mm; "
                "lower it, or raise turns"
            )
        if self.arm_lengths is not None and len(self.arm_lengths) != self.arms:
            raise ValueError(f"arm_lengths needs {self.arms} values, one for each arm")
        if arm.radius_at(0.0) + arm.width > replace(arm, trim=max(self._trims)).radius_at(1.0) and self.arm_lengths:
            raise ValueError("arm_lengths leaves an arm that ends at its feed; raise the least of them")
        if self.feed == "opposite" and self.arms % 2:
            raise ValueError('feed = "opposite" needs an even number of arms')
        for key, loads in (("loads", self.loads), ("resistors", self.resistors)):
            if any(
                load.arms is not None and not (load.arms and set(load.arms) <= set(range(self.arms))) for load in loads
            ):
                raise ValueError(f"{key}: arms must be a list of numbers from 0 to {self.arms - 1}")
        self.shape()
        if self.substrate and self.backing and self.substrate.thickness > self.backing.depth:
            raise ValueError("substrate.thickness exceeds backing.depth")
        if self.in_ring and self.arms != 2:
            raise ValueError("in_ring needs arms = 2")
        return self

    @property
    def arm(self) -> Arm:
        growth = self.radius / (2 * math.pi * self.turns)
        return Arm(growth, self.radius, self.fill * 2 * math.pi / self.arms, self.feed_radius or growth * _FEED_ANGLE)

    @property
    def _trims(self) -> tuple[float, ...]:
        return tuple((1 - fraction) * self.arm.length for fraction in self.arm_lengths or (1,) * self.arms)

    @property
    def complementary_impedance(self) -> float:
        """Deschamps' η / (4 sin(π/N)): one arm to the centre in mode ±1, if self-complementary and without end."""
        return float(mu_0 * LIGHT_SPEED / (4 * math.sin(math.pi / self.arms)))

    @property
    def arm_set(self) -> ArmSet:
        return ArmSet(self.arms, self.arm.length - min(self._trims), self.complementary_impedance)

    def surroundings(self, scale: float = 1.0) -> Layout | None:
        if (ring := self.in_ring) is None:
            return None
        layout = ring_layout([Ring(ring.radius * scale, ring.count)], dual=True, scale=scale)
        return replace(
            layout, groups=layout.groups[:: -1 if self.handedness == "left" else 1], connected=ring.connected
        )

    def refuse_joining(self, lattice: Lattice | None, stretched: bool) -> None:
        needed = "square" if self.arms == 4 else "triangular"
        if lattice is not None and self.arms > 2 and (lattice != needed or stretched):
            raise InputError(
                f'array.lattice: {self.arms}-arm spirals join on lattice = "{needed}", with no row_spacing'
            )

    @property
    def footprint(self) -> float:
        return 2 * self.radius

    @property
    def modes(self) -> tuple[int, ...]:
        return (1,) if self.arms == 2 else (1, -1)

    def mode_weights(self, mode: int) -> ComplexArray:
        hand = 1 if self.handedness == "right" else -1
        phases = np.exp(-2j * np.pi * hand * mode * np.arange(self.arms) / self.arms)
        return np.asarray(np.round(phases, 15) / math.sqrt(self.arms))

    def arm_resonances(self, highest: float, layout: Layout | None = None) -> FloatArray:
        """Return the frequencies up to `highest` at which an arm, as cut for `layout`, is whole half-waves long.

        A substrate is taken as thick against the slots, with an effective permittivity of (εr + 1) / 2.
        """
        trims = self._trims
        if layout is not None:
            trims = tuple(np.max([[end.trim for end in ends] for ends in self._links(layout).ends], axis=0))
        index = math.sqrt((self.substrate.permittivity + 1) / 2) if self.substrate else 1.0
        firsts = LIGHT_SPEED / (2 * index * (self.arm.length - np.array(trims)))
        return np.unique(np.concatenate([first * np.arange(1, math.floor(highest / first) + 1) for first in firsts]))

    def shape(self) -> Scene:
        return self._shape(self.handedness == "left", 1.0, tuple(map(ArmEnd, self._trims)))

    def scene(self, layout: Layout | None = None) -> Scene:
        if layout is None:
            layout = Layout.along_x([0.0])
        self._refuse_unfit(layout)
        links = self._links(layout)
        lift = self.backing.lift if self.backing else 0.0
        left = is_left_handed(layout, self.handedness == "left")
        parts = [
            self._shape(bool(left[index]), float(layout.scales[index]), links.ends[index]).placed(
                Placement((float(x), float(y), float(z) + lift), self.rotation + float(layout.rotations[index])), index
            )
            for index, (x, y, z) in enumerate(layout.positions)
        ]
        refuse_stray_contact(parts, links.joints)
        spirals = merge([*parts, Scene(loads=links.loads).placed(Placement((0.0, 0.0, lift)))])
        backing = self.backing.scene(layout, self.radius) if self.backing else Scene()
        substrate = substrate_under(spirals, self.substrate, self.radius) if self.substrate else Scene()
        return merge([spirals, backing, substrate])

    def _refuse_unfit(self, layout: Layout) -> None:
        if layout.has_both_hands and self.arms != 2:
            raise InputError(
                "element.arms: an array of alternating hands needs two-arm spirals; "
                "with more arms, modes 1 and -1 give both hands"
            )
        if (layout.connected or self.backing or self.substrate) and np.any(layout.positions[:, 2] != 0):
            raise InputError("array: spirals that are joined, backed or on a substrate need z = 0 at every position")
        vertices = len(layout) * self.arms * len(self.arm.outline().exterior.coords)
        if vertices > _MOST_VERTICES:
            raise InputError(f"array: {len(layout)} such spirals are far too many to mesh; use fewer, or fewer turns")

    def _links(self, layout: Layout) -> Links:
        own = np.array([self._end_angles(hand) for hand in (False, True)])
        left = is_left_handed(layout, self.handedness == "left")
        end_angles = own[left.astype(int)] + self.rotation + layout.rotations[:, None]
        if layout.has_both_hands and layout.connected:
            if any(self._trims):
                raise InputError("element.arm_lengths: the strips of a joined ring need both arms whole")
            return ring_links(layout, end_angles, self.arm, self.connection)
        return grid_links(layout, end_angles, self.arm, self.fill, np.array(self._trims))

    def _end_angles(self, left: bool) -> FloatArray:
        """Return where each arm ends. Arm 0 is the one whose feed comes first anticlockwise from +x."""
        step = 2 * math.pi / self.arms
        # Three arms meet their neighbours' in the middles of a triangular lattice's cells.
        first = math.pi / 6 if self.arms == 3 else 0.0
        x, y = self.arm.feed
        feed = first + math.atan2(-y if left else y, x)
        return np.asarray(first + step * (np.arange(self.arms) - math.floor(feed / step + 1e-9)))

    def _shape(self, left: bool, scale: float, ends: tuple[ArmEnd, ...]) -> Scene:
        parts, impedance = [], self.port_impedance or self.complementary_impedance
        crossed = self.feed == "opposite" and self.arms > 2
        for number, (angle, end) in enumerate(zip(self._end_angles(left), ends, strict=True)):
            part = arm_scene(self.arm, end, loads_of_arm(self.loads + self.resistors, number), impedance)
            node = 1 + number % (self.arms // 2) if crossed else 0
            part = replace(part, ports=(replace(part.ports[0], terminal=number, node=node),))
            part = _resized(part, scale, -scale if left else scale)
            parts.append(part.placed(Placement(rotation=float(angle))))
        return merge(parts)


def _resized(arm: Scene, along_x: float, along_y: float) -> Scene:
    if along_x == along_y == 1:
        return arm
    factors = np.array([along_x, along_y, 1.0])
    return Scene(
        sheets=tuple(Sheet(tuple((x * along_x, y * along_y) for x, y in sheet.outline)) for sheet in arm.sheets),
        loads=tuple(
            replace(load, start=as_point(factors * load.start), stop=as_point(factors * load.stop))
            for load in arm.loads
        ),
        ports=tuple(replace(port, stop=as_point(factors * port.stop)) for port in arm.ports),
    )
