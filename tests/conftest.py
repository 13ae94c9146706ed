import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from dynsp_cli import read_network
from dynsp_cli.commands import main
from dynsp_cli.compiling.kernels import engine
from dynsp_cli.solvers.registry import SOLVERS

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture(autouse=True)
def _no_fallback():
    """A kernel that fails to compile would otherwise pass its tests in the interpreter."""
    before = engine.backend
    yield
    assert engine.backend is before


@pytest.fixture(autouse=True)
def _no_plugins_left():
    yield
    for name in [name for name, solver in SOLVERS.items() if solver.plugin]:
        del SOLVERS[name]


@pytest.fixture
def dynsp():
    """Run the command in this process. The result has `exit_code`, `stdout` and `stderr`."""

    def run(*arguments, stdin=None):
        words = [str(argument) for argument in arguments]
        return CliRunner().invoke(main, words, input=stdin, catch_exceptions=False)

    return run


@pytest.fixture
def read(tmp_path):
    """Save some text or bytes under a name, and read that as a network."""

    def read(content, name="links.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_network(tmp_path / name, **options)

    return read


@pytest.fixture(scope="session")
def public_networks():
    """Other people's networks, which lie beside the checkout and may not be copied into it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "networks"
    if not folder.is_dir():
        pytest.skip("the public networks are not part of this repository: no ../shared/networks")
    return folder


@pytest.fixture(scope="module")
def _driver():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver


@pytest.fixture(scope="module")
def browser(_driver):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None and not Path(_driver.chromium.executable_path).exists():
        pytest.skip("there is no chromium to open the page in")
    return _driver.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def any_browser(request, _driver):
    if request.param == "chromium":
        return request.getfixturevalue("browser")
    if not Path(_driver.firefox.executable_path).exists():
        pytest.skip("Playwright's own Firefox is not installed")
    return _driver.firefox.launch()
