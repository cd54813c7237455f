"""Finding the stacks of a folder in the background, and giving each as soon as it is found."""

import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeAlias

from rawpipe.batch.views import View
from rawpipe.errors import collect_warnings

Grouping: TypeAlias = Callable[[list[Path]], Iterable[View]]


class Stacks:
    """The views of more than one frame. `changed` is called whenever they change."""

    def __init__(self, grouping: Grouping | None, changed: Callable[[], None]) -> None:
        self.views: dict[Path, View] = {}
        """By their main frames. The dictionary is replaced, and never changed."""
        self._grouping, self._changed = grouping, changed
        self._raws: list[Path] = []
        self._unsorted: set[Path] = set()
        self._thread: threading.Thread | None = None
        self._progress = threading.Condition()
        self._closed = False

    def sort(self, raws: list[Path]) -> None:
        """Start on these frames, unless they are sorted already or others still are being."""
        if self._grouping and raws != self._raws and not (self._thread and self._thread.is_alive()):
            self._unsorted, self._raws = set(raws).difference(self._raws), raws
            self._thread = threading.Thread(target=self._run, args=(self._grouping, raws), name="rawpipe-stacks")
            self._thread.daemon = True
            self._thread.start()

    def wait_for(self, raws: Iterable[Path], seconds: float | None = None) -> bool:
        """Wait at most this long for some frames to be sorted, and say whether they are."""
        wanted = set(raws)
        with self._progress:
            return self._progress.wait_for(lambda: wanted.isdisjoint(self._unsorted), seconds)

    def mains(self, raws: Iterable[Path]) -> list[Path]:
        """Give the main frames of these frames' stacks, once each."""
        views = self.views
        owners = {member: main for main, view in views.items() for member in view.frames if member not in views}
        return list(dict.fromkeys(owners.get(raw, raw) for raw in raws))

    def close(self) -> None:
        """Stop sorting."""
        self._closed = True
        if self._thread:
            self._thread.join(5)

    def _run(self, grouping: Grouping, raws: list[Path]) -> None:
        found: dict[Path, View] = {}
        try:
            with collect_warnings():  # A frame that cannot be read is marked when it is shown.
                for view in grouping(raws):
                    if self._closed:
                        return
                    if len(view.frames) > 1:
                        found[view.main] = view
                        self._publish(self.views | {view.main: view})
                    self._sorted(view.frames)
            self._publish(found)
        finally:
            self._sorted(raws)

    def _publish(self, views: dict[Path, View]) -> None:
        if views != self.views:
            self.views = views
            self._changed()

    def _sorted(self, raws: Iterable[Path]) -> None:
        with self._progress:
            self._unsorted.difference_update(raws)
            self._progress.notify_all()
