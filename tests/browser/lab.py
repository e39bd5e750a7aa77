"""A real JupyterLab on loopback, and Chromium to drive it."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlparse

import nbformat
import numpy as np

CHROMIUM_FLAGS = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--enable-unsafe-swiftshader",
]
POINTS = """index => {
    const view = [...Bokeh.index].filter(v => v.model.name == "site_map").at(-1)
    const {x, y, motif} = view.model.renderers[0].data_source.data
    const {left, top} = view.canvas_view.el.getBoundingClientRect()
    const {x_scale, y_scale} = view.frame
    return [...motif.keys()].filter(i => motif[i] == index)
        .map(i => [left + x_scale.compute(x[i]), top + y_scale.compute(y[i])])
}"""
KERNEL = "window.jupyterapp.shell.currentWidget?.sessionContext?.session?.kernel"
SETTINGS = {
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/notebook-extension:tracker": {"windowingMode": "none"},
}


def find_chromium():
    names = os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def watched_page(executable):
    """A page, and a list that collects its errors and any request that would leave loopback."""
    from playwright.sync_api import sync_playwright

    problems = []

    def screen(route):
        url = urlparse(route.request.url)
        if url.scheme in ("http", "https") and url.hostname != "127.0.0.1":
            problems.append(f"request to {route.request.url}")
            route.abort()
        else:
            route.continue_()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.set_default_timeout(60_000)
        page.route(lambda url: urlparse(url).hostname != "127.0.0.1", screen)
        page.on("console", lambda m: problems.append(m.text) if m.type == "error" else None)
        page.on("pageerror", lambda error: problems.append(str(error)))
        yield page, problems
        browser.close()


@contextmanager
def jupyter_lab(folder, python=sys.executable):
    """Yields a function from a notebook's name to its address."""
    home, token = folder / ".jupyter", secrets.token_hex()
    for plugin, values in SETTINGS.items():
        path = home / "settings" / f"{plugin.replace(':', '/')}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    places = {"JUPYTER_RUNTIME_DIR": "run", "JUPYTER_CONFIG_DIR": "config"}
    places |= {"JUPYTERLAB_SETTINGS_DIR": "settings", "JUPYTERLAB_WORKSPACES_DIR": "workspaces"}
    environment = os.environ | {name: str(home / place) for name, place in places.items()}
    environment["PATH"] = os.pathsep.join([str(Path(python).parent), os.environ["PATH"]])
    command = [python, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += [f"--IdentityProvider.token={token}", "--LabApp.expose_app_in_browser=True"]
    command += ["--LabApp.extension_manager=readonly", "--LabApp.news_url=None"]
    with (home / "server.log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 90
        while "is running at" not in (home / "server.log").read_text():
            assert server.poll() is None and time.monotonic() < deadline, "JupyterLab did not start"
            time.sleep(0.2)
        time.sleep(0.5)
        port = json.loads(next((home / "run").glob("jpserver-*.json")).read_text())["port"]
        yield lambda name: f"http://127.0.0.1:{port}/lab/tree/{name}?token={token}"
    finally:
        server.terminate()
        server.wait(30)


class Notebook:
    """A notebook of code cells, open in a page."""

    def __init__(self, page, folder, address, cells):
        self.page = page
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        cells = [nbformat.v4.new_code_cell(cell) for cell in cells]
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), folder / "lab.ipynb")
        page.goto(address("lab.ipynb"))
        page.wait_for_selector(".jp-Notebook .jp-Cell")
        self.command("application:toggle-left-area")
        self.wait_for_kernel()

    def command(self, name):
        self.page.evaluate("name => { window.jupyterapp.commands.execute(name) }", name)

    def wait_for_kernel(self):
        self.page.wait_for_function(f"{KERNEL}?.status == 'idle'")

    def run_all(self):
        self.command("notebook:run-all-cells")
        self.page.wait_for_selector(".ml-bar .ml-brand")

    def execute(self, code):
        """Run code in the kernel, as another cell would."""
        script = f"async code => (await {KERNEL}.requestExecute({{code}}).done).content"
        status = self.page.evaluate(script, code)
        assert status["status"] == "ok", status

    def restart(self):
        self.command("notebook:clear-all-cell-outputs")
        self.page.evaluate("window.jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        self.wait_for_kernel()

    def tab(self, title):
        self.page.locator(".ml-panel .lm-TabBar-tab", has_text=title).click()

    def click(self, action, value=None):
        chosen = "" if value is None else f'[data-value="{value}"]'
        self.page.locator(f'button[data-action="{action}"]{chosen}:visible').first.click()

    def points(self, motif_index):
        """Where one motif's points are on the screen."""
        self.page.locator(".ml-plot").scroll_into_view_if_needed()
        self.page.wait_for_timeout(1000)  # the ranges settle after new data
        return np.array(self.page.evaluate(POINTS, motif_index))

    def hover(self, motif_index):
        self.page.mouse.move(*self.points(motif_index)[0].tolist(), steps=3)

    def lasso(self, motif_index, share=1.0):
        """Drag a box around the left `share` of one motif's points."""
        x, y = self.points(motif_index).T
        left, right, top, bottom = *np.quantile(x, [0.05, share]), *np.quantile(y, [0.05, 0.95])
        self.page.mouse.move(left, top)
        self.page.mouse.down()
        for corner in ((right, top), (right, bottom), (left, bottom), (left, top + 1)):
            self.page.mouse.move(*corner, steps=4)
        self.page.mouse.up()
