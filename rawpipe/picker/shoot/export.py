"""Exporting a selection through the batch engine, while editing goes on."""

import contextlib
import os
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from rawpipe.batch.batch import Batch
from rawpipe.batch.job import Outcome
from rawpipe.batch.views import View
from rawpipe.errors import RawpipeError, collect_warnings, describe
from rawpipe.picker.export import Progress
from rawpipe.picker.shoot.strip import Strip, without_name

_NOTES = 20


class _Tally:
    """What has become of an export's frames so far."""

    def __init__(self, total: int) -> None:
        self._total, self._started = total, time.monotonic()
        self._counts: Counter[str] = Counter()
        self._failures: list[str] = []
        self._remarks: list[str] = []

    def add(self, outcome: Outcome) -> None:
        raw = outcome.raw
        self._counts[outcome.status] += 1
        if outcome.error:
            self._failures.append(f"{raw.name}: {without_name(raw, str(outcome.error))}")
        if outcome.status == "kept":
            self._remarks.append(f"{outcome.output.name} was changed after its export, and is kept.")
        elif outcome.status == "developed":
            self._remarks += [f"{raw.name}: {without_name(raw, warning)}" for warning in outcome.warnings]

    def under_way(self) -> Progress:
        done, total = self._counts.total(), self._total
        left = done and (time.monotonic() - self._started) / done * (total - done)
        time_left = f", {left / 60:.0f} min left" if left > 90 else f", {left:.0f} s left" if left > 5 else ""
        return Progress(
            f"Exporting {min(done + 1, total)} of {total}{time_left}…", done / total, True, False, self._notes()
        )

    def ended(self, folder: Path) -> Progress:
        counts = self._counts
        others = [f"{counts[status]} {status}" for status in ("up to date", "kept", "failed") if counts[status]]
        text = ", ".join([f"{counts['developed']} exported to {folder.resolve().name}{os.sep}", *others])
        cancelled = "Cancelled: " if counts.total() < self._total else ""
        return Progress(f"{cancelled}{text}.", 1, failed=bool(counts["failed"]), notes=self._notes())

    def _notes(self) -> tuple[str, ...]:
        return (*self._failures[:_NOTES], *self._remarks[:_NOTES])[:_NOTES]


class Export:
    """One batch at a time, in worker processes. `view` gives a frame's stack, or refuses the frame."""

    def __init__(self, strip: Strip, view: Callable[[Path], View]) -> None:
        self.progress = Progress()
        self._strip, self._view = strip, view
        self._thread: threading.Thread | None = None
        self._batch: Batch | None = None
        self._cancelled = threading.Event()
        self._lock = threading.Lock()

    def start(self, raws: list[Path], batch_of: Callable[[list[View]], Batch]) -> None:
        """Start and return."""
        with self._lock:
            if self.progress.running:
                raise RawpipeError("an export is still running")
            self.progress, self._batch = _Tally(len(set(raws))).under_way(), None
            self._cancelled.clear()
            self._thread = threading.Thread(target=self._run, args=(raws, batch_of), name="rawpipe-export")
            self._thread.start()

    def cancel(self) -> None:
        """Stop, even in the middle of a picture. Those that are finished stay."""
        self._cancelled.set()
        if self._batch:
            self._batch.cancel()
        self.wait()

    def wait(self) -> None:
        """Return when no export is running."""
        if self._thread:
            self._thread.join()

    def _run(self, raws: list[Path], batch_of: Callable[[list[View]], Batch]) -> None:
        if sys.platform == "linux":  # There it holds for this thread and its workers alone, so the page comes first.
            with contextlib.suppress(OSError):
                os.nice(5)
        try:
            while not self._strip.stacks.wait_for(raws, 0.1) and not self._cancelled.is_set():
                self.progress = replace(self.progress, text="Sorting the frames into views…")
            with collect_warnings():
                tally = self._develop(self._strip.stacks.mains(raws), batch_of)
            self.progress = tally.ended(self._strip.output or self._strip.folder)
        except Exception as error:  # The page must hear of any failure.
            self.progress = replace(self.progress, text=f"Not exported: {describe(error)}", running=False, failed=True)
        finally:
            self._batch = None

    def _develop(self, raws: list[Path], batch_of: Callable[[list[View]], Batch]) -> _Tally:
        tally, views = _Tally(len(raws)), []

        def note(outcome: Outcome) -> None:
            tally.add(outcome)
            self._strip.mark_exported(outcome.raw, str(outcome.error) if outcome.error else None)
            self.progress = tally.under_way()

        for raw in raws:
            try:
                views.append(self._view(raw))
            except RawpipeError as error:
                note(Outcome(raw, raw, "failed", error=error))
        # A batch of views would balance a frame that stands alone as `auto`, which is not how the page shows it.
        alone, stacks = ([view for view in views if (len(view.frames) > 1) == stacked] for stacked in (False, True))
        for part in filter(None, (alone, stacks)):
            self.progress, self._batch = tally.under_way(), batch_of(part)
            if self._cancelled.is_set():
                break
            with contextlib.closing(self._batch.run()) as outcomes:
                for outcome in outcomes:
                    note(outcome)
        return tally
