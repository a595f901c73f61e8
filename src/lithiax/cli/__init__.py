"""The `lithiax` command: arguments, progress and exit status."""

import gc
import os
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

from lithiax.cli import launcher
from lithiax.cli.terminal import complain, messages
from lithiax.errors import InputError, SolverError
from lithiax.processes import ONE_THREAD

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def main() -> NoReturn:
    os.environ.update(ONE_THREAD | dict(os.environ))
    # Most of a short run is importing, whose objects are no garbage, then or at the exit.
    gc.set_threshold(50_000)
    status = execute(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


def execute(arguments: Sequence[str]) -> int:
    """Carry out a command line, and return its exit status."""
    from cyclopts import CycloptsError

    from lithiax.cli.commands import app

    try:
        with messages():
            status = app(arguments, print_error=False, exit_on_error=False)
    except (InputError, CycloptsError) as error:
        complain(str(error))
        return BAD_INPUT
    except (SolverError, OSError) as error:
        complain(str(error))
        return FAILED
    except KeyboardInterrupt:
        launcher.abort(INTERRUPTED)
        return INTERRUPTED
    except Exception:
        traceback.print_exc()
        launcher.abort(FAILED)
        return FAILED
    return INTERRUPTED if status == "interrupted" else FAILED if status == "failed" else DONE
