"""Install motiflab as a user would, outside the checkout, and use it: `make release-check`.

Both a wheel and the last commit, by `pip install git+file://…`, go into new environments. Each
must run the demo and show the workbench in JupyterLab.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.browser.lab import Notebook, find_chromium, jupyter_lab, watched_page

ROOT = Path(__file__).resolve().parent.parent
CELL = """import sys, motiflab as ml
from motiflab_widgets import Workbench
assert ml.__file__.startswith(sys.prefix) and "site-packages" in ml.__file__
Workbench(ml.open_session("motiflab-demo/demo.motiflab"))"""


def check(requirement, folder):
    folder.mkdir()
    tools = folder / ".venv" / "bin"
    for command in (
        [sys.executable, "-m", "venv", ".venv"],
        [tools / "pip", "install", "--quiet", requirement],
        [tools / "motiflab", "demo"],
    ):
        subprocess.run(command, cwd=folder, check=True)
    assert (folder / "motiflab-demo" / "report.html").stat().st_size > 1e6
    with (
        jupyter_lab(folder, tools / "python") as address,
        watched_page(find_chromium()) as (page, problems),
    ):
        notebook = Notebook(page, folder, address, [CELL])
        notebook.run_all()
        page.wait_for_selector(".ml-gallery tbody tr svg")
        notebook.tab("Map")
        page.wait_for_selector(".ml-plot canvas")
        assert problems == []
    print(f"Works: {requirement}")


def main():
    assert find_chromium(), "The check needs Chromium on PATH, or in CHROMIUM."
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        subprocess.run(
            [sys.executable, "-m", "build", "--outdir", scratch, ROOT],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        check(str(next(scratch.glob("*.whl"))), scratch / "wheel")
        check(f"git+{ROOT.as_uri()}", scratch / "git")


if __name__ == "__main__":
    main()
