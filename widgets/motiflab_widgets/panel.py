"""What all panels have in common."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets

from motiflab.report.templating import asset
from motiflab.sessions.session import Session
from motiflab_widgets.desk import Desk
from motiflab_widgets.view import PACKAGE, View


class Panel(ipywidgets.VBox):
    """A view of a session. `status=False` leaves out the bar with messages, progress and undo.

    A click on `data-action="name"` in one of its views calls the method `_do_name(value, form)`.
    """

    def __init__(self, session: Session, *, status: bool = True) -> None:
        super().__init__()
        self._desk = Desk.of(session)
        self._session = session
        self.add_class("ml").add_class("ml-panel")
        with self._desk.lock:
            body = self._build()
            self.children = [*self._status_bar(), *body] if status else body
            if status and self._desk.motifs is None and self._desk.running is None:
                self._start()

    def _build(self) -> Sequence[ipywidgets.Widget]:
        raise NotImplementedError

    def _start(self) -> None:
        """What a panel that stands alone sets going, if the session has no motifs yet."""
        self._desk.run()

    def _view(self, *classes: str) -> View:
        return View(self._act, *classes)

    def _act(self, action: str, value: str = "", form: dict[str, Any] | None = None) -> None:
        with self._desk.guard():
            if self._desk.failed:
                self._desk.say("")
            getattr(self, f"_do_{action}")(value, form or {})

    def _follow(self, refresh: Callable[[], None], *topics: str) -> None:
        """Call `refresh` now, and whenever one of the topics changes."""
        self._desk.subscribe(refresh, *topics)
        refresh()

    def _watch(self, control: ipywidgets.Widget, changed: Callable[[], None]) -> None:
        def observe(change: object) -> None:
            with self._desk.guard():
                changed()

        control.observe(observe, "value")

    def _status_bar(self) -> list[ipywidgets.Widget]:
        desk, session, bar = self._desk, self._session, self._view("ml-bar")
        style = asset("motifs.css") + asset("panels.css", PACKAGE)
        self._follow(lambda: bar.show("common.status", desk, session, session._log), "status")
        sheet = ipywidgets.HTML(f"<style>{style}</style>", layout={"display": "none"})
        return [sheet, bar]

    def _do_run(self, *_: Any) -> None:
        self._desk.run()

    def _do_cancel(self, *_: Any) -> None:
        self._desk.cancel()
        self._desk.say("Cancelled. Finished stages are kept.")

    def _do_undo(self, *_: Any) -> None:
        self._session.undo()

    def _do_redo(self, *_: Any) -> None:
        self._session.redo()
