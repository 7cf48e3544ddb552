"""The `arraysmith` command: its subcommands, its errors and its exit status.

Every module that is imported here imports the numerics inside its commands, so that `--help` answers at once.
"""

import atexit
import gc
import logging
import signal
import sys
import traceback
from collections.abc import Sequence
from types import FrameType
from typing import Annotated, NoReturn

import typer

from ..geometries.errors import InputError, RunCancelledError, RunError
from . import cache, doctor, files, studies, validate
from .output import RemarkHandler, remark, say

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (studies.run, studies.plan, studies.examples, studies.keys, studies.serve):
    app.command()(command)
for other in (doctor.doctor, validate.validate, files.inspect, files.convert, files.compare, files.export):
    app.command()(other)
app.add_typer(cache.app, name="cache")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"arraysmith {version('arraysmith')}")
        raise typer.Exit


@app.callback()
def _options(
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks and Prefect's log.")] = False,
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Design a phased array, and prove it in a full-wave solver.

    Exit status: 0 done, 1 a solve or run failed, 2 bad input, 3 done but a [require] limit was missed,
    4 cancelled in Prefect.
    """


class _Interrupted(BaseException):
    """Not a KeyboardInterrupt, which typer would swallow."""


def _interrupt(number: int, frame: FrameType | None) -> None:
    """An import is left to finish, since packages swallow or rewrap whatever is raised inside one."""
    if not any(caller.f_code.co_filename.startswith("<frozen importlib") for caller, _ in traceback.walk_stack(frame)):
        raise _Interrupted(number)
    signal.signal(signal.SIGALRM, lambda _, later: _interrupt(number, later))
    signal.setitimer(signal.ITIMER_REAL, 0.02)


def main() -> NoReturn:
    # The libraries make a million objects as they load. Searching them for cycles took a third of a short command.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    sys.exit(exit_status(sys.argv[1:]))


def exit_status(arguments: Sequence[str]) -> int:
    """Carry out a command line. `--debug` may stand anywhere in it."""
    debug = "--debug" in arguments
    logger, handler = logging.getLogger("arraysmith"), RemarkHandler()
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG if debug else logging.INFO)
    try:
        app([argument for argument in arguments if argument != "--debug"], prog_name="arraysmith")
    except SystemExit as done:
        return int(done.code or 0)
    except _Interrupted as interrupted:
        remark("Stopped. Finished solves are cached; run the same command to go on.")
        return 128 + int(interrupted.args[0])
    except RunCancelledError as cancelled:
        remark(str(cancelled))
        return 4
    except Exception as error:
        if debug:
            traceback.print_exc()
        remark(f"error: {_explained(error)}")
        return 2 if isinstance(error, InputError) else 1
    finally:
        logger.removeHandler(handler)
    return 0


def _explained(error: Exception) -> str:
    if isinstance(error, InputError | RunError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Use fewer elements, frequencies or scan angles."
    first_line = str(error).partition("\n")[0]
    return f"unexpected {type(error).__name__}: {first_line}. This is a fault in arraysmith; --debug shows where."
