"""The examples in the README and the manual do what they show."""

import doctest
import json
import re
import shlex
import subprocess

import pytest

import dynsp_cli
from docs import reference
from dynsp_cli.experiments.config import read_configs
from dynsp_cli.experiments.expansion import make_plan
from tests.networks import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
PUBLIC_FILE = re.compile(r"\S+\.(?:graphml|tntp|gpkg|pbf)|(?:aarhus|helsinki)_\S+|germany50\.json")


def blocks(language):
    return [
        pytest.param(block, id=page.name)
        for page in PAGES
        for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
    ]


def test_the_manuals_index_has_every_page():
    index = ROOT / "docs" / "README.md"
    linked = {index.parent / link for link in re.findall(r"\]\(([^)#]+)", index.read_text())}
    assert linked | {index} == set(index.parent.rglob("*.md"))


@pytest.mark.parametrize("block", blocks("console"))
def test_shell_examples(block, dynsp, tmp_path, request):
    for page in PAGES:
        for name, content in re.findall(r"```\w+ (\S+)\n(.*?)```", page.read_text(), re.DOTALL):
            (tmp_path / name).write_text(content)
    for name in PUBLIC_FILE.findall(block):
        (tmp_path / name).symlink_to(next(request.getfixturevalue("public_networks").rglob(name)))
    for step in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, _, expected = step.partition("\n")
        run = dynsp(*shlex.split(command)[1:])
        assert run.exit_code == 0, run.stderr
        assert doctest.OutputChecker().check_output(expected, run.stdout, doctest.ELLIPSIS), (
            run.stdout
        )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if ">>>" in page.read_text()], ids=lambda page: page.name
)
def test_python_examples(page):
    assert doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed == 0


@pytest.mark.parametrize("module", [dynsp_cli, dynsp_cli.metrics])
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(module)
    assert attempted > failed == 0


@pytest.mark.parametrize("block", blocks("yaml"))
def test_config_examples(block, tmp_path):
    (tmp_path / "example.yaml").write_text(block)
    assert make_plan(read_configs(["example.yaml"])[0], {}).runs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_make_targets_and_links_exist(page):
    text = page.read_text()
    targets = set(re.findall(r"(?:^|`)make ([\w-]+)", text, re.MULTILINE))
    subprocess.run(
        ["make", "--dry-run", "help", *targets], cwd=ROOT, check=True, capture_output=True
    )
    for link, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / link if link else page
        assert target.exists(), link
        if heading:
            titles = re.findall(r"^#+ (.+)", target.read_text(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in titles]


def committed(name):
    """From git, because `make reproduce` rewrites the results."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return subprocess.check_output(["git", "show", f"HEAD:results/{name}"], cwd=ROOT).decode()


def test_the_readme_gives_the_committed_verdicts_and_nothing_beside_them():
    verdicts = re.findall(r"^\d\. (.+?)\. (\*\*.+) \[Table", committed("report.md"), re.MULTILINE)
    assert len(verdicts) == 5
    rows = "".join(f"| {claim} | {verdict} |\n" for claim, verdict in verdicts)
    assert f"| --- | --- |\n{rows}\n" in (ROOT / "README.md").read_text()


def test_the_constraints_are_the_versions_of_the_committed_run():
    record = json.loads(committed("table9/records.jsonl").partition("\n")[0])
    libraries = record["environment"]["libraries"].split(", ")[1:]
    pins = set(committed("constraints.txt").split())
    assert libraries
    assert {each.replace(" ", "==") for each in libraries} <= pins


PUBLIC = dict(reference.public_objects())
PUBLIC |= {
    f"{name}.{member_name}": member
    for name, value in PUBLIC.items()
    for member_name, member in reference.members_of(value).items()
}


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_and_parameter_is_documented(name):
    docstring = reference.parsed(PUBLIC[name])
    # A dataclass without a docstring is given its signature as one.
    assert docstring.short_description.endswith(".")
    described = [each.arg_name for each in docstring.params if each.description]
    assert described == list(reference.parameters_of(PUBLIC[name]))


def test_the_reference_is_that_of_the_docstrings():
    page = reference.PAGE.read_text(encoding="utf-8")
    assert page.endswith(reference.reference()), "run `make reference`"


def test_the_architecture_page_names_only_what_exists():
    text = (ROOT / "docs" / "architecture.md").read_text() + (ROOT / "CONTRIBUTING.md").read_text()
    names = re.findall(r"`([\w/]+(?:/|\.py))`", text)
    assert len(names) > 20
    for name in names:
        assert (ROOT / name).exists() or (ROOT / "dynsp_cli" / name).exists(), name
