"""The command line. Until its arguments are read, it imports nothing heavy."""

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from importlib import import_module

from ...equations.support.termination import TERMINATED, Terminated, heeding_sigterm
from ..terminal import say
from .advice import in_flags
from .arguments import command_line


def command() -> int:
    """The console script: `main`, after settings that would affect a caller's whole process."""
    # Characters that the terminal's encoding lacks are escaped, as they are on stderr.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # No matrix here is large enough to repay the threads that NumPy would start, and keep spinning, on import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return main()


def main(arguments: Sequence[str] | None = None, after_imports: Callable[[], None] = lambda: None) -> int:
    """Runs the `heartlung` command with these arguments, by default the process's own. Returns its exit status.

    `after_imports` is called once the command's modules are imported, just before it runs.
    """
    parser, arguments = command_line(), sys.argv[1:] if arguments is None else arguments
    if not arguments:
        parser.exit(2, parser.format_help())
    options = parser.parse_args(arguments)
    with heeding_sigterm():
        return _run(options, after_imports)


def _run(options: Namespace, after_imports: Callable[[], None]) -> int:
    try:
        from ...equations import InputError, ModelError, SimulationError

        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {in_flags(message, options)}")
            try:
                module = import_module(f"{__name__}.{options.command}")
                after_imports()
                module.run(options)
            except (InputError, ModelError, SimulationError) as error:
                say(f"error: {in_flags(error, options)}", *getattr(error, "__notes__", ()))
                return 1 if isinstance(error, SimulationError) else 2
    except Terminated as termination:
        say("terminated.", *getattr(termination, "__notes__", ()))
        return TERMINATED
    except KeyboardInterrupt as interruption:
        say("interrupted.", *getattr(interruption, "__notes__", ()))
        return 130
    except MemoryError:
        say("error: there is not enough memory. Ask for a shorter run, or for fewer samples.")
        return 1
    except BrokenPipeError:
        # The reader closed the pipe, as `| head` does. This keeps the flush at exit from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
