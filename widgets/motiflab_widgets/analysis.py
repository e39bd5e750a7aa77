"""What follows from the curated motifs: hits, enrichment, syntax, variant effects."""

from collections.abc import Sequence
from typing import Any

import ipywidgets

from motiflab_widgets.stages import StagePanel


class AnalysisPanel(StagePanel):
    """Pick an analysis to run it. A change to one of its settings runs it again."""

    def _build(self) -> Sequence[ipywidgets.Widget]:
        self._prepare(next(iter(self._session._analyses())))
        side = ipywidgets.VBox([self._heading, self._form])
        columns = ipywidgets.HBox([side, self._result.add_class("ml-scroll")])
        return [self._choices, columns.add_class("ml-columns").add_class("ml-analysis")]

    def _show_choices(self) -> None:
        self._choices.show("pipeline.analyses", self._session._analyses(), self._stage)

    def _parameter_names(self) -> list[str]:
        """Only its own: those that discovery shares belong in the Pipeline panel."""
        shared = self._session._stages["motifs"].parameters
        return [name for name in super()._parameter_names() if name not in shared]

    def _set(self, name: str) -> None:
        super()._set(name)
        if not self._syncing:
            self._run_if_ready()

    def _do_stage(self, name: str, form: Any) -> None:
        super()._do_stage(name, form)
        self._run_if_ready()

    def _run_if_ready(self) -> None:
        wanting = self._stage == "variant_effects" and not self._session.params["variants"]
        if not wanting and self._session._plan().missing(self._stage):
            self._desk.run(self._stage)
