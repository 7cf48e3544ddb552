"""Touchstone files. scikit-rf parses them; this decodes them first, and finds the line when they are damaged."""

import io
import re
import warnings
from pathlib import Path

import numpy as np
import skrf

from arraysmith.geometries.errors import InputError
from arraysmith.pipeline.formats.rows import Span
from arraysmith.pipeline.formats.text import MEGABYTE, line_error, read_text
from arraysmith.pipeline.study.units import quoted

LARGEST_NETWORK_FILE = 200 * MEGABYTE
_SUFFIX = re.compile(r"\.(?:[syzgh]([0-9]+)p|ts)", re.IGNORECASE)
_STATED_PORTS = re.compile(r"^[ \t]*\[number of ports\][ \t]*([0-9]{1,18})", re.IGNORECASE | re.MULTILINE)
_OPTIONS = re.compile(r"#(?:\s*(?:[kmg]?hz|[syzgh]|db|ma|ri|r(?:\s+[-+.0-9ej()]+)+)(?!\S))*\s*", re.IGNORECASE)
_NUMBERS = re.compile(r"(?:[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?(?:\s+|$)|-inf\s*)*+", re.IGNORECASE)


def is_touchstone(path: Path) -> bool:
    return _SUFFIX.fullmatch(path.suffix) is not None


def read_network(path: Path | str) -> skrf.Network:
    """Return the network in a Touchstone 1 or 2 file. Unlike `skrf.Network(path)`, this never unpickles."""
    path = Path(path)
    suffix = _SUFFIX.fullmatch(path.suffix)
    if suffix is None:
        raise InputError(f"{path}: a Touchstone file's name ends in .ts, or in .s1p, .s2p and so on")
    text = read_text(path, LARGEST_NETWORK_FILE)
    stated = _STATED_PORTS.search(text)
    ports = int(stated[1] if stated else suffix[1] or 0)
    last = _last_data_line(path, text)
    if not 0 < ports**2 <= len(text):
        raise line_error(path, last, f"the file is too short for {ports} ports, or does not say how many it has")
    Span.whole(path, text).refuse_cut_number()
    stream = io.StringIO(text)
    stream.name = path.name.lower()
    network = skrf.Network()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            network.read_touchstone(stream)
    except Exception as error:  # scikit-rf raises whatever NumPy does.
        problem = f"the data do not make whole {ports}-port matrices: the file is cut short or damaged"
        raise line_error(path, last, f"{problem} ({quoted(str(error))})") from error
    network.name = path.stem
    _refuse_nonsense(network, path, text, last)
    return network


def _last_data_line(path: Path, text: str) -> int:
    """Return the number of the last line of numbers, having refused any line that is not Touchstone."""
    last, informing = 1, False
    for number, raw in enumerate(io.StringIO(text), start=1):
        line = raw.partition("!")[0].strip()
        if line.startswith("["):
            informing = line.lower().startswith("[begin information")
        elif line and not informing:
            if not (_OPTIONS if line.startswith("#") else _NUMBERS).fullmatch(line):
                raise line_error(path, number, f"{quoted(line)} is not Touchstone: numbers need points and spaces")
            last = number
    return last


def _refuse_nonsense(network: skrf.Network, path: Path, text: str, last: int) -> None:
    announced = re.search(r"^[ \t]*\[number of frequencies\][ \t]*([0-9]{1,18})", text, re.IGNORECASE | re.MULTILINE)
    count = len(network.f)
    if not count or (announced and int(announced[1]) != count):
        raise line_error(path, last, f"the data end after {count} frequencies: the file is cut short")
    if not all((np.abs(values) < 1e30).all() for values in (network.f, network.s, network.z0)):
        raise line_error(path, last, "a value at or above this line is not finite")
    if network.f[0] < 0 or (np.diff(network.f) <= 0).any():
        raise line_error(path, last, "the frequencies up to here do not ascend: a line is missing or damaged")
    if (network.z0.real <= 0).any():
        raise InputError(f"{path}: a port's reference impedance is not positive")
