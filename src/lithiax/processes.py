"""The environment of the Python processes that Lithiax starts."""

import os
import sys

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""Ranks and workers use the cores."""
_OF_THE_LAUNCHER = ("PMI_", "PMIX_", "OMPI_", "HYDRA_", "HYDI_")


def child_environment() -> dict[str, str]:
    """With this process's modules, and without what would make the child join its MPI job."""
    kept = {
        name: text for name, text in os.environ.items() if not name.startswith(_OF_THE_LAUNCHER)
    }
    return ONE_THREAD | kept | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
