"""A stand-in for the time loop, whose every output is a known function of place and time.

As a script: fake_run.py FOLDER LAST_STEP [LARGEST_FILE_IN_BYTES]
"""

import resource
import sys
from pathlib import Path

from mpi4py import MPI

import numpy as np

from lithiax.results.checkpoint import CellTable, Checkpoint
from lithiax.results.fields import Patch
from lithiax.results.folder import RunFolder

CELLS = 7
STRESS = np.arange(1.0, 10.0).reshape(3, 3)


def own_cells(comm):
    """Dealt out in turn; a third rank gets none."""
    return np.arange(CELLS)[comm.rank :: min(comm.size, 2)] if comm.rank < 2 else np.arange(0)


def patch(comm):
    cells = own_cells(comm)
    points = np.zeros((3 * len(cells), 3))
    points[:, 0] = (cells[:, None] + [0, 1, 0.5]).ravel()
    first = sum(comm.allgather(len(points))[: comm.rank])
    nodes = first + np.arange(len(points)).reshape(-1, 3)
    return Patch("interval", points, nodes, cells % 2, ("core", "<shell>"), "spherical")


def fields(points, time):
    x = points[:, 0]
    return {
        "displacement": time * points,
        "soc": time + x,
        "cauchy_stress": (time + x)[:, None, None] * STRESS,
    }


def run(path, last, comm=MPI.COMM_SELF, started=lambda: None, **options):
    """Each step adds the cell's number to a sum, which only the checkpoint carries over."""
    cells, piece = own_cells(comm), patch(comm)
    with RunFolder(path, comm, **options) as folder:
        stored = folder.load_checkpoint({"a/b": cells})
        first = stored.state["step"] + 1 if stored else 0
        sums = stored.tables["a/b"].values if stored else np.zeros((len(cells), 2))
        started()
        folder.rewind()
        folder.write_summary({"status": "running"})
        for step in range(first, last + 1):
            sums = sums + cells[:, None]
            check = comm.allreduce(float(cells @ sums[:, 0]))
            folder.add_row({"time_s": step / 3, "step": step, "check": check})
            folder.add_frame(step / 3, piece, fields(piece.points, step / 3))
            folder.add_profile(step / 3, {"position_m": np.arange(4.0), "soc": np.full(4, step)})
            if step % 5 == 4 or step == last:
                grid = {"points/x": np.arange(3.0), "name": np.array("é")} if not comm.rank else {}
                folder.save_checkpoint(
                    Checkpoint({"step": step}, grid, {"a/b": CellTable(cells, sums)})
                )
        folder.write_summary({"status": "complete"})


def begin():
    if len(sys.argv) > 3:
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[3]),) * 2)
    if MPI.COMM_WORLD.rank == 0:
        import h5py  # noqa: F401  (so that a kill falls in the writing, not in this import)

        print("started", flush=True)


if __name__ == "__main__":
    try:
        run(Path(sys.argv[1]), int(sys.argv[2]), MPI.COMM_WORLD, begin, resume=True)
    except OSError as error:
        sys.stdout.write(f"rank {MPI.COMM_WORLD.rank}: {error}\n")
        sys.exit(1)
