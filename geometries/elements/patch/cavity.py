"""Closed forms for a patch's dominant mode and its feed, which give the dimensions that a study leaves out.

Fringing and lines follow E. O. Hammerstad (5th European Microwave Conference, 1975). The rectangle's Q and resistance
are those of D. R. Jackson and N. G. Alexopoulos (IEEE Trans. Antennas Propag. 39(3), 1991), and the disc's those of
A. G. Derneryd (the same, 27(5), 1979).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.constants import c as LIGHT_SPEED
from scipy.constants import mu_0
from scipy.optimize import brentq
from scipy.special import jv

from ..boards import Board

_FREE_SPACE_IMPEDANCE = mu_0 * LIGHT_SPEED
_DISC_ROOT = 1.84118  # the first zero of J₁'


@dataclass(frozen=True)
class Cavity(ABC):
    """A patch on `board` that is `length` across in its resonant direction."""

    board: Board
    length: float

    @property
    @abstractmethod
    def resonance(self) -> float:
        """In hertz."""

    @property
    @abstractmethod
    def area(self) -> float:
        """Of the metal."""

    @abstractmethod
    def field(self, offset: float) -> float:
        """Return the voltage at `offset` from the centre, over that at the magnetic wall."""

    @abstractmethod
    def _into_space(self) -> tuple[float, float]:
        """Return the Q and the resistance at the wall, if all the power went into space."""

    @property
    def wavenumber(self) -> float:
        return 2 * math.pi * self.resonance / LIGHT_SPEED

    @property
    def quality(self) -> float:
        """With surface waves and the board's loss."""
        into_board = 3 * math.pi / 4 * self.wavenumber * self.board.thickness * (1 - 1 / self.board.permittivity) ** 3
        return 1 / ((1 + into_board / self._dipole_factor) / self._into_space()[0] + self.board.loss_tangent)

    def resistance(self, offset: float) -> float:
        quality, at_wall = self._into_space()
        return at_wall * self.quality / quality * self.field(offset) ** 2

    def probe_reactance(self, radius: float) -> float:
        spread = math.log(2 / (self.wavenumber * math.sqrt(self.board.permittivity) * radius)) - np.euler_gamma
        return _FREE_SPACE_IMPEDANCE * self.wavenumber * self.board.thickness / (2 * math.pi) * max(spread, 0.0)

    def notched(self, width: float, offset: float) -> float:
        """Return the resonance with a notch from the edge in to `offset`, by the energies that it takes out."""
        share = width * self.length / self.area
        return self.resonance * (1 + share * math.sin(2 * math.pi * offset / self.length) / (2 * math.pi))

    def offset_for(self, resistance: float, farthest: float) -> float:
        """Return how far from the centre the resistance is that, or else `farthest`."""
        if self.resistance(farthest) <= resistance:
            return farthest
        return solved(self.resistance, resistance, 0.0, farthest)

    @property
    def _dipole_factor(self) -> float:
        return 1 - 1 / self.board.permittivity + 0.4 / self.board.permittivity**2


@dataclass(frozen=True)
class Rectangle(Cavity):
    width: float

    @property
    def resonance(self) -> float:
        return LIGHT_SPEED / (2 * self._extended_length * math.sqrt(self.board.permittivity))

    @property
    def area(self) -> float:
        return self.length * self.width

    def field(self, offset: float) -> float:
        return math.sin(math.pi * offset / self._extended_length)

    @property
    def _extended_length(self) -> float:
        effective, aspect = effective_permittivity(self.board, self.width), self.width / self.board.thickness
        fringe = 0.412 * (effective + 0.3) * (aspect + 0.264) / ((effective - 0.258) * (aspect + 0.8))
        return self.length + 2 * fringe * self.board.thickness

    def _into_space(self) -> tuple[float, float]:
        length, width = self._extended_length, self.width + 2 * self.board.thickness * math.log(4) / math.pi
        along, across = (self.wavenumber * length) ** 2, (self.wavenumber * width) ** 2
        against_dipole = 1 - 0.016605 * across + 0.000229 * across**2 - 0.018283 * along + 0.000217 * along * across
        height = self.wavenumber * self.board.thickness / (2 * math.pi)
        quality = 3 / 16 * self.board.permittivity * length / (against_dipole * self._dipole_factor * width * height)
        return quality, 4 * _FREE_SPACE_IMPEDANCE / math.pi * length / width * height * quality


@dataclass(frozen=True)
class Disc(Cavity):
    """Its `length` is its diameter."""

    @property
    def resonance(self) -> float:
        return _DISC_ROOT * LIGHT_SPEED / (2 * math.pi * self._extended_radius * math.sqrt(self.board.permittivity))

    @property
    def area(self) -> float:
        return math.pi * self.length**2 / 4

    def field(self, offset: float) -> float:
        return float(jv(1, _DISC_ROOT * offset / self._extended_radius) / jv(1, _DISC_ROOT))

    @property
    def _extended_radius(self) -> float:
        radius, height = self.length / 2, self.board.thickness
        fringe = max(math.log(math.pi * radius / (2 * height)) + 1.7726, 0.0)
        return radius * math.sqrt(1 + 2 * height / (math.pi * radius * self.board.permittivity) * fringe)

    def _into_space(self) -> tuple[float, float]:
        size, theta = self.wavenumber * self._extended_radius, (np.arange(32) + 0.5) * math.pi / 64
        even, second = jv(0, size * np.sin(theta)), jv(2, size * np.sin(theta))
        pattern = ((even - second) ** 2 + (np.cos(theta) * (even + second)) ** 2) * np.sin(theta)
        conductance = size**2 / 480 * float(pattern.mean()) * math.pi / 2
        quality = (_DISC_ROOT**2 - 1) / (4 * self.board.thickness * mu_0 * self.resonance * conductance)
        return quality, 1 / conductance


def usual_width(board: Board, frequency: float) -> float:
    return LIGHT_SPEED / (2 * frequency) * math.sqrt(2 / (board.permittivity + 1))


def line_width(board: Board, impedance: float) -> float:
    """Return the width of a microstrip of that impedance."""

    def impedance_of(width: float) -> float:
        aspect = width / board.thickness
        in_air = (
            math.log(8 / aspect + aspect / 4) / (2 * math.pi)
            if aspect < 1
            else 1 / (aspect + 1.393 + 0.667 * math.log(aspect + 1.444))
        )
        return _FREE_SPACE_IMPEDANCE * in_air / math.sqrt(effective_permittivity(board, width))

    return solved(impedance_of, impedance, 1e-3 * board.thickness, 1e3 * board.thickness)


def solved(function: Callable[[float], float], wanted: float, low: float, high: float) -> float:
    """Return where `function` has the value `wanted`, or raise ValueError."""
    if (function(low) - wanted) * (function(high) - wanted) > 0:
        raise ValueError("the closed forms give no patch on this board; use a thinner one, or give every dimension")
    return float(brentq(lambda at: function(at) - wanted, low, high, xtol=1e-9 * high))


def effective_permittivity(board: Board, width: float) -> float:
    return (board.permittivity + 1 + (board.permittivity - 1) / math.sqrt(1 + 12 * board.thickness / width)) / 2
