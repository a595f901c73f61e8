"""Form compilation, with a cache that concurrent and killed jobs cannot spoil.

Each module is built in a private folder, which is renamed into place once it is whole. The
folder's name includes the processor, so that native code is safe on a mixed cluster.
"""

import contextlib
import fcntl
import functools
import hashlib
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mpi4py import MPI

import ffcx
import numpy as np
import ufl
from cffi import VerificationError
from dolfinx import fem
from dolfinx.fem.forms import CompiledForm, create_form
from ffcx.codegeneration import jit
from ffcx.naming import compute_signature

from lithiax.parallel import on_root

NATIVE = ["-march=native"] if platform.machine() == "x86_64" else []
FLAGS = ["-O2", "-g0", "-w", "-fno-math-errno", *NATIVE]


class Constant(fem.Constant):
    """A constant that sorts by age.

    UFL orders operands by their text, in which constant 10 precedes constant 9, so the second
    model that a process builds would have another signature and be compiled again.
    """

    def __repr__(self) -> str:
        return f"Constant({self.count():012d})"


def cache_folder() -> Path:
    """$LITHIAX_CACHE, or lithiax in the user's cache folder."""
    shared = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("LITHIAX_CACHE") or shared / "lithiax")


def compile_forms(
    forms: Sequence[ufl.Form],
    mesh: Any,
    domains: Mapping[Any, Mapping[int, np.ndarray]] | None = None,
    entity_maps: Sequence[Any] = (),
) -> list[fem.Form]:
    """Compile `forms` as one module. `domains` gives the entities by integral type and id."""
    compiled, module, code = _cached(
        mesh.comm, forms, lambda **options: jit.compile_forms(list(forms), **options)
    )

    def bind(form: ufl.Form, ufcx_form: Any) -> fem.Form:
        offsets, ids = ufcx_form.form_integral_offsets, ufcx_form.form_integral_ids
        used = {
            kind: [
                (tag, entities[tag].ravel())
                for tag in {ids[i] for i in range(offsets[kind.value], offsets[kind.value + 1])}
                if tag in entities
            ]
            for kind, entities in (domains or {}).items()
        }
        return create_form(
            CompiledForm(form, ufcx_form, module, code, np.float64),
            [argument.ufl_function_space() for argument in form.arguments()],
            mesh,
            used,
            {coefficient: coefficient for coefficient in form.coefficients()},
            {constant: constant for constant in form.constants()},
            entity_maps,
        )

    return [bind(form, ufcx_form) for form, ufcx_form in zip(forms, compiled, strict=True)]


def compile_expression(
    value: Any, points: np.ndarray, comm: MPI.Comm, entity_maps: Sequence[Any] = ()
) -> fem.Expression:
    def build(**options: Any) -> fem.Expression:
        return fem.Expression(
            value, points, MPI.COMM_SELF, jit_options=options, entity_maps=list(entity_maps)
        )

    return _cached(comm, [(value, points)], build)


def _cached[T](comm: MPI.Comm, source: Sequence[Any], build: Callable[..., T]) -> T:
    folder = cache_folder() / compute_signature(list(source), _machine())

    def ensure() -> None:
        if folder.exists():
            return
        folder.parent.mkdir(parents=True, exist_ok=True)
        with _turn(folder.with_suffix(".lock")):
            if not folder.exists():
                draft = Path(tempfile.mkdtemp(".draft", folder.name, folder.parent))
                try:
                    build(cache_dir=draft, cffi_extra_compile_args=FLAGS)
                    with contextlib.suppress(OSError):  # another job got there first
                        draft.rename(folder)
                except VerificationError as error:
                    raise OSError(
                        "the weak forms could not be compiled. That needs a C compiler, Python's "
                        f"headers (python3-dev) and room in {folder.parent}. {error}"
                    ) from None
                finally:
                    shutil.rmtree(draft, ignore_errors=True)

    on_root(comm, ensure)
    ensure()  # for a rank with another processor or another disk
    return build(cache_dir=folder, cffi_extra_compile_args=FLAGS)


@contextlib.contextmanager
def _turn(path: Path) -> Iterator[None]:
    """Spare concurrent jobs the same work. The lock dies with its process, and may be absent."""
    with path.open("w") as file:
        with contextlib.suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


@functools.cache
def _machine() -> str:
    features = platform.machine()
    with contextlib.suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as file:
        features += next((line for line in file if line.startswith("flags")), "")
    text = f"{features} {FLAGS} {sys.version} {sorted(ffcx.get_options().items())}"
    return hashlib.sha1(text.encode()).hexdigest()
