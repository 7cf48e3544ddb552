"""Quantities as people write them: `7GHz`, `13°`, `180 Ω`, `0,75 λ`."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from .errors import InputError
from .quantities import Dimension

_DEGREE = "degree"
_WAVELENGTH = "wavelength"
# Each unit's spellings, in lower case, and its size. Sizes are decimal text so that "10.5 GHz" is exactly 10.5e9.
_UNITS: dict[Dimension, dict[str, str]] = {
    Dimension.LENGTH: {
        "m meter meters metre metres": "1",
        "km": "1e3",
        "cm centimeter centimeters centimetre centimetres": "1e-2",
        "mm millimeter millimeters millimetre millimetres": "1e-3",
        "um μm micron microns": "1e-6",
        "in inch inches": "0.0254",
        "mil mils": "0.0000254",
        "ft foot feet": "0.3048",
        "lambda lambdas λ λ0 wavelength wavelengths": _WAVELENGTH,
    },
    Dimension.ANGLE: {"deg degree degrees °": _DEGREE, "rad radian radians": "1", "mrad": "1e-3"},
    Dimension.FREQUENCY: {"hz": "1", "khz": "1e3", "mhz": "1e6", "ghz": "1e9", "thz": "1e12"},
    Dimension.RESISTANCE: {"ohm ohms ω": "1", "kohm kohms kω": "1e3"},
    Dimension.CONDUCTIVITY: {"s/m": "1"},
    Dimension.LEVEL: {"db dbi": "1"},
    Dimension.TIME: {
        "s sec second seconds": "1",
        "ms": "1e-3",
        "us μs": "1e-6",
        "ns": "1e-9",
        "ps": "1e-12",
        "min minute minutes": "60",
        "h hr hour hours": "3600",
        "d day days": "86400",
    },
    Dimension.MEMORY: {
        "b byte bytes": "1",
        "kb": "1e3",
        "mb": "1e6",
        "gb": "1e9",
        "tb": "1e12",
        "kib": str(2**10),
        "mib": str(2**20),
        "gib": str(2**30),
        "tib": str(2**40),
    },
    Dimension.INDUCTANCE: {"h": "1", "mh": "1e-3", "uh μh": "1e-6", "nh": "1e-9", "ph": "1e-12"},
    Dimension.CAPACITANCE: {"f": "1", "uf μf": "1e-6", "nf": "1e-9", "pf": "1e-12", "ff": "1e-15"},
}
_SIZES = {
    dimension: {spelling: size for spellings, size in units.items() for spelling in spellings.split()}
    for dimension, units in _UNITS.items()
}
_USUAL_UNITS = {
    Dimension.LENGTH: ("mm", "cm", "m", "in", "lambda"),
    Dimension.ANGLE: ("deg", "rad"),
    Dimension.FREQUENCY: ("GHz", "MHz", "kHz", "Hz"),
    Dimension.RESISTANCE: ("ohm", "kohm"),
    Dimension.CONDUCTIVITY: ("S/m",),
    Dimension.LEVEL: ("dB",),
    Dimension.TIME: ("min", "s", "h"),
    Dimension.MEMORY: ("GB", "MB", "GiB"),
    Dimension.INDUCTANCE: ("nH", "uH", "pH"),
    Dimension.CAPACITANCE: ("pF", "nF", "fF"),
}
# Handbook values for the pure metals at 20 °C.
_METALS = {"silver": 6.17e7, "copper": 5.8e7, "gold": 4.1e7, "aluminium": 3.82e7, "aluminum": 3.82e7}
_NUMBER = r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*([^\s0-9.,+-]\S*)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_LOOK_ALIKES = str.maketrans({"−": "-", "–": "-", "º": "°", "˚": "°", "₀": "0"})
_LONGEST = 100


def parse_quantity(written: object, dimension: Dimension, wavelength: float | None = None) -> float:
    """Return a quantity in SI units. `wavelength` is what `lambda` means, where it is known."""
    usual = _USUAL_UNITS[dimension]
    match = _QUANTITY.fullmatch(_plain(written)) if isinstance(written, str | int | float) else None
    if match is None and dimension is Dimension.CONDUCTIVITY:
        if (metal := _plain(written).lower()) not in _METALS:
            raise InputError(f'{quoted(written)} is not known; write "5.8e7 S/m", or one of {", ".join(_METALS)}')
        return _METALS[metal]
    if match is None:
        raise InputError(f'{quoted(written)} is not a finite number with a unit; write, for example, "10 {usual[0]}"')
    number, unit = match[1], match[2]
    if unit is None:
        raise InputError(f'{number} needs a unit; write, for example, "{number} {usual[0]}"')
    size = _SIZES[dimension].get(unit.lower())
    if size is None:
        other = next((kind for kind, sizes in _SIZES.items() if unit.lower() in sizes), None)
        fault = "is not a known unit" if other is None else f"is a unit of {other.name.lower()}"
        raise InputError(f"{quoted(unit)} {fault}; give this {dimension.name.lower()} in {', '.join(usual)}")
    value = _scaled(_decimal(number), size, wavelength)
    if not math.isfinite(value):
        raise InputError(f"{quoted(written)} is too large")
    return value


def unit_size(unit: str, dimension: Dimension, wavelength: float | None = None) -> float | None:
    """Return one of `unit` in SI units, or None if that is not a unit of this dimension."""
    size = _SIZES[dimension].get(_plain(unit).lower())
    return None if size is None else _scaled(Decimal(1), size, wavelength)


def parse_number(written: str) -> float:
    """Return a plain number that was written as text, perhaps with a decimal comma."""
    if not re.fullmatch(_NUMBER, _plain(written)):
        raise InputError(f"{quoted(written)} is not a plain number; write one without a unit, such as 2 or 0.5")
    return float(_decimal(_plain(written)))


def format_quantity(value: float, dimension: Dimension) -> str:
    """Return an SI value in the unit that an engineer would use, as text that a study accepts."""
    if dimension is Dimension.ANGLE:
        return f"{math.degrees(value):.6g} deg"
    ladder = {
        Dimension.LENGTH: ("m", "mm"),
        Dimension.FREQUENCY: ("GHz", "MHz", "kHz", "Hz"),
        Dimension.TIME: ("h", "min", "s"),
        Dimension.MEMORY: ("TB", "GB", "MB"),
        Dimension.INDUCTANCE: ("uH", "nH"),
        Dimension.CAPACITANCE: ("nF", "pF"),
    }.get(dimension, (dimension.value,))
    sizes = {unit: float(_SIZES[dimension][unit.lower()]) for unit in ladder}
    unit = next((unit for unit in ladder if abs(value) >= sizes[unit]), ladder[-1])
    digits = 3 if dimension in (Dimension.TIME, Dimension.MEMORY) else 6
    return f"{float(f'{value / sizes[unit]:.{digits}g}'):g} {unit}"


def quoted(written: object) -> str:
    """Return a user's value for an error message: short, on one line, and with no control characters."""
    text = "".join(letter if letter.isprintable() else "?" for letter in str(written)[:61])
    text = text if len(text) <= 60 else text[:57] + "..."
    if isinstance(written, bool):
        return text.lower()
    return f'"{text}"' if isinstance(written, str) else text


def _plain(written: object) -> str:
    """Return the text with look-alike letters made one. Superscripts stay, so that 10³ is never read as 103."""
    text = str(written).strip().translate(_LOOK_ALIKES)
    return "" if len(text) > _LONGEST else unicodedata.normalize("NFC", text).replace("µ", "μ")


def _decimal(number: str) -> Decimal:
    if _THOUSANDS_OR_DECIMALS.fullmatch(number):
        readings = f"{number.replace(',', '.')} or {number.replace(',', '')}"
        raise InputError(f"the comma in {number} could mark decimals or thousands; write {readings}")
    return Decimal(number.replace(",", "."))


def place(point: Iterable[float]) -> str:
    """Return a point's coordinates, for a message."""
    return f"({', '.join(format_quantity(round(float(value), 9) + 0.0, Dimension.LENGTH) for value in point)})"


def _scaled(number: Decimal, size: str, wavelength: float | None) -> float:
    if size == _DEGREE:
        return math.radians(float(number))
    if size != _WAVELENGTH:
        return float(number * Decimal(size))
    if wavelength is None:
        raise InputError("a wavelength has no meaning here; give the length in mm, cm or m")
    return float(number) * wavelength
