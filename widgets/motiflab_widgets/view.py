"""A piece of HTML whose buttons and rows call Python."""

from collections.abc import Callable
from typing import Any

import anywidget
import traitlets

from motiflab.report.templating import asset, environment

PACKAGE = "motiflab_widgets"


class View(anywidget.AnyWidget):
    """Shows one macro of a template.

    A click on an element with `data-action` calls `act(action, value, form)`, where `form` holds
    the named inputs around it.
    """

    _esm = str(asset("view.js", PACKAGE))
    html = traitlets.Unicode().tag(sync=True)

    def __init__(self, act: Callable[[str, str, dict[str, Any]], None], *classes: str) -> None:
        super().__init__()
        self.on_msg(lambda _, message, buffers: act(*message))
        for name in classes:
            self.add_class(name)

    def show(self, macro: str, *args: Any, **options: Any) -> None:
        """`macro` is "template.macro"."""
        template, name = macro.split(".")
        module = environment(PACKAGE).get_template(f"{template}.html").module
        self.html = str(getattr(module, name)(*args, **options))
