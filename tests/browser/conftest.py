import os

import pytest

from tests.browser.lab import find_chromium, watched_page


@pytest.fixture
def page():
    """A page that fails its test on any console error or request that would leave loopback."""
    if (chromium := find_chromium()) is None:
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("there is no Chromium on PATH; set CHROMIUM")
    with watched_page(chromium) as (page, problems):
        yield page
    assert problems == []
