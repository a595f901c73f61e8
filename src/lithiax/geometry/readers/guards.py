"""What keeps a damaged or a vast file from harming us through the package that reads it."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any

import numpy as np

from lithiax.errors import InputError
from lithiax.geometry.limits import MOST_BYTES


@contextmanager
def failures_as_bad_input() -> Iterator[None]:
    """Other packages' readers fail in every way, print, and exit."""
    said = io.StringIO()
    try:
        with redirect_stdout(said), redirect_stderr(said):
            yield
    except (InputError, PermissionError):
        raise
    except (Exception, SystemExit) as error:
        cause = " ".join((said.getvalue() if isinstance(error, SystemExit) else str(error)).split())
        raise InputError(
            f"the file is truncated, damaged or of an unknown format ({cause or repr(error)})."
        ) from error


def hdf5_array(dataset: Any) -> np.ndarray:
    """A small file can hold a vast one."""
    if dataset.nbytes > MOST_BYTES:
        raise InputError(f"unpacked, it is larger than {MOST_BYTES >> 30} GB.")
    return dataset[()]
