"""The public Python interface, described in docs/python.md. Every other module of arraysmith is private."""

from arraysmith.api.files import compare, convert, export, inspect, read_network, read_pattern
from arraysmith.api.result import Result, open_run
from arraysmith.api.studies import examples, plan, run
from arraysmith.geometries.errors import InputError, RunError

__all__ = [
    "InputError",
    "Result",
    "RunError",
    "compare",
    "convert",
    "examples",
    "export",
    "inspect",
    "open_run",
    "plan",
    "read_network",
    "read_pattern",
    "run",
]
