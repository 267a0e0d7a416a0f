"""The command `mulog-sar`. The log goes to standard error, and results to standard output."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Sequence

from ..errors import Cancelled, InputError, MulogError
from ..products.storage.remote.waiting import cancellable
from .parser import build_parser
from .terminal import Terminal
from .wildcards import expanded

__all__ = ["build_parser", "main"]

_FAILED, _BAD_INPUT, _SIGNALLED = 1, 2, 128


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and give its exit code."""
    if argv is None and sys.platform == "win32":
        argv = expanded(sys.argv[1:])
    arguments = build_parser().parse_args(argv)
    terminal = Terminal(quiet=arguments.quiet)
    try:
        with terminal.listening(), cancellable(terminal.check_cancelled):
            arguments.run(arguments, terminal)
            sys.stdout.flush()
    except (Cancelled, KeyboardInterrupt):
        terminal.say("Cancelled. No output was changed.")
        return _SIGNALLED + (terminal.signal_number or signal.SIGINT)
    except MulogError as error:
        terminal.say(f"mulog-sar: error: {' '.join(str(error).splitlines())}")
        return _BAD_INPUT if isinstance(error, InputError) else _FAILED
    except MemoryError:
        terminal.say("mulog-sar: error: out of memory. Close other programs, raise the limit, or use fewer --threads.")
        return _FAILED
    except BrokenPipeError:  # as in `mulog-sar info ... | head`; Python would complain again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    return 0
