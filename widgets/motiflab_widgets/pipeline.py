"""The stages, their parameters, and a look at each one's result."""

from collections.abc import Sequence
from typing import Any

import ipywidgets

from motiflab_widgets.stages import StagePanel


class PipelinePanel(StagePanel):
    """Pick a stage to set its parameters and to see its picture and table."""

    def _build(self) -> Sequence[ipywidgets.Widget]:
        stages = self._session._stages
        self._prepare("seqlets" if "seqlets" in stages else next(iter(stages)))
        side = ipywidgets.VBox([self._heading, self._form, self._result])
        columns = [part.add_class("ml-scroll") for part in (self._choices, side)]
        return [ipywidgets.HBox(columns).add_class("ml-columns")]

    def _show_choices(self) -> None:
        status, presets = self._session._plan().status(), list(self._session._presets)
        self._choices.show("pipeline.stages", status, self._stage, presets)

    def _do_preset(self, name: str, _: Any) -> None:
        self._session.set(preset=name)
