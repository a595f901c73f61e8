"""The output folder of a study that is made of many runs, such as a sweep or a fit."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from lithiax import __version__
from lithiax.parallel import from_root, on_root
from lithiax.report.publish import PLOT, REPORT, publish
from lithiax.result import Result
from lithiax.results import files
from lithiax.results.charts import Chart
from lithiax.results.claim import claim, remove
from lithiax.results.provenance import provenance
from lithiax.results.record import CHARTS, TABLE
from lithiax.results.tables import Row, as_columns, write_table

if TYPE_CHECKING:
    from mpi4py.MPI import Comm

    from lithiax.problem import Problem

_FINDINGS = (TABLE, CHARTS, PLOT)


class StudyFolder:
    """A context that holds the folder's lock and keeps the status in its summary true.

    With `path` None nothing is written. Every rank of `comm` calls every method. `extra` are
    glob patterns for what the study itself writes in the folder, be it files or folders of runs.
    """

    def __init__(
        self,
        path: str | Path | None,
        kind: str,
        problem: Problem,
        comm: Comm,
        *,
        resume: bool = False,
        overwrite: bool = False,
        extra: Iterable[str] = (),
    ) -> None:
        self.path, self._comm = None if path is None else Path(path), comm
        self._kind, self._problem, self._stack = kind, problem, ExitStack()
        self._files, self._options = (*_FINDINGS, *extra), (resume, overwrite)
        self._code = from_root(comm, provenance)

    def __enter__(self) -> Self:
        def start() -> None:
            if self.path:
                resume, overwrite = self._options
                with ExitStack() as stack:
                    stack.enter_context(
                        claim(
                            self.path, self._kind, self._files, resume=resume, overwrite=overwrite
                        )
                    )
                    self._write_summary({"status": "running"})
                    remove(self.path, (REPORT, *_FINDINGS))
                    self._stack = stack.pop_all()

        on_root(self._comm, start)
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        with self._stack, suppress(OSError):
            if error and self.path and self._comm.rank == 0:
                status = "failed" if isinstance(error, Exception) else "interrupted"
                self._write_summary({"status": status, "message": str(error)})

    def finish(
        self, findings: Mapping[str, Any], rows: Sequence[Row], charts: Sequence[Chart]
    ) -> Result:
        """Write the table, the plot, the summary and the report.

        `findings` join the summary. The report leads with their `headline`, which maps names
        like those of columns to numbers in SI units or to text, and shows their `message` and
        `warnings`, and each list of rows as a table.
        """
        summary = files.plain(self._summary({"status": "complete", **findings}))
        result = Result(as_columns(rows), summary, self.path, tuple(charts))

        def write() -> None:
            if self.path:
                write_table(self.path / TABLE, rows)
                drawn = files.plain([asdict(chart) for chart in charts])
                files.write_text(self.path / CHARTS, json.dumps(drawn) + "\n")
                files.write_summary(self.path, summary, self._kind)
                publish(result, report=self._problem.output.report)

        on_root(self._comm, write)
        return result

    def _summary(self, findings: Mapping[str, Any]) -> dict[str, Any]:
        return {
            "format": files.FORMAT,
            "kind": self._kind,
            "status": "",
            "message": "",
            "title": self._problem.title,
            "warnings": [],
            **findings,
            "problem": self._problem.resolved(),
            "versions": {"lithiax": __version__, **self._code},
        }

    def _write_summary(self, findings: Mapping[str, Any]) -> None:
        assert self.path
        files.write_summary(self.path, self._summary(findings), self._kind)
