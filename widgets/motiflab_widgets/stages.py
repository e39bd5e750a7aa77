"""A panel that shows one stage at a time: its parameters, its picture and its table."""

from functools import partial
from html import escape
from typing import Any

import ipywidgets

from motiflab_widgets.controls import control_for
from motiflab_widgets.panel import Panel


class StagePanel(Panel):
    """Subclasses lay out `_choices`, `_heading`, `_form` and `_result`, and fill the first."""

    def _prepare(self, stage: str) -> None:
        self._stage = stage
        self._controls: dict[str, ipywidgets.Widget] = {}
        self._rows: dict[str, ipywidgets.Widget] = {}
        self._shown_key: str | None = None
        self._syncing = False
        self._choices, self._heading = self._view(), self._view()
        self._result, self._form = self._view("ml-result"), ipywidgets.VBox()
        self._follow(self._show_settings, "settings")
        self._follow(self._show_stages, "stages")

    def _show_choices(self) -> None:
        raise NotImplementedError

    def _parameter_names(self) -> list[str]:
        return list(self._session._stages[self._stage].parameters)

    def _row(self, name: str) -> ipywidgets.Widget:
        if name not in self._rows:
            parameter = self._session._parameters[name]
            self._controls[name] = control = control_for(name, parameter)
            self._watch(control, partial(self._set, name))
            text = f"<b class='ml-mono'>{name}</b><br><span class='ml-caption'>"
            default = "" if parameter.default == "" else f" (default {parameter.default})"
            label = ipywidgets.HTML(f"{text}{escape(parameter.help + default)}</span>")
            self._rows[name] = ipywidgets.HBox([control, label]).add_class("ml-parameter")
        return self._rows[name]

    def _set(self, name: str) -> None:
        if not self._syncing:
            try:
                self._session.set(**{name: self._controls[name].value})
            finally:
                self._show_settings()  # puts back the old value if the new one was refused

    def _show_settings(self) -> None:
        self._form.children = [self._row(name) for name in self._parameter_names()]
        self._syncing = True
        try:
            for name, control in self._controls.items():
                control.value = self._session.params[name]
        finally:
            self._syncing = False

    def _show_stages(self) -> None:
        plan, name = self._session._plan(), self._stage
        self._show_choices()
        stale = bool(plan.missing(name))
        self._heading.show("pipeline.heading", name, self._session._stages[name].__doc__, stale)
        key = None if stale else plan.keys[name]
        if key != self._shown_key:
            self._shown_key, self._result.html = key, ""
            self._desk.tasks.cancel((self, "result"))
            if not stale:
                self._desk.tasks.submit(
                    (self, "result"),
                    lambda cancel: plan.compute(name, None, cancel)._repr_html_(),
                    lambda html: self._result.set_trait("html", html),
                )

    def _do_stage(self, name: str, _: Any) -> None:
        self._stage = name
        self._show_settings()
        self._show_stages()

    def _do_run_stage(self, *_: Any) -> None:
        self._desk.run(self._stage)
