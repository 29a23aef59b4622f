"""The ``cvxration`` command.

parser      the commands and flags
commands    what each command does
inputs      from a file, an example or flags to a catalogue
limits      the constraints that need no Python
deliver     where results go, and in which form
"""

from __future__ import annotations

import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence

from ..errors import Error, InputError, MissingExtraError, ModelWarning
from .commands import COMMANDS
from .deliver import say
from .parser import build


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. 0: done. 1: not optimal. 2: bad input. 3: no answer. 130: interrupted."""
    args = build().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    if argv is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that drafts are removed
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", ModelWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            status = COMMANDS[args.command](args)
            sys.stdout.flush()
            return status
    except Error as error:
        say(f"error: {error}")
        return 2 if isinstance(error, InputError | MissingExtraError) else 3
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        say(f"error: cannot write {args.output or 'the output'}: {error.strerror or error}.")
        return 2
    except KeyboardInterrupt:
        say("interrupted")
        return 130
