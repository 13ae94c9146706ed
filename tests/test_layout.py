"""Imports point one way."""

import ast
import graphlib
from functools import cache
from itertools import accumulate

from tests.networks import ROOT

# A module may import from its own part and from those in later rows. Of the names that fit a
# module, the longest is its part.
LAYERS = [
    ["__main__"],
    ["commands"],
    ["__init__"],
    ["reports.build"],
    ["reports.paper"],
    ["reports"],
    ["experiments"],
    ["display", "planning"],
    ["questions"],
    ["solvers.registration"],
    ["solvers.registry", "formats"],
    [
        "solvers.bounded",
        "solvers.exact",
        "solvers.colonies",
        "solvers.baselines",
        "solvers.plugins",
        "tables",
    ],
    ["solvers.general"],
    ["solvers.bounds", "solvers.hierarchy"],
    ["solvers"],
    ["solvers.graph"],
    ["solvers.structures", "options"],
    ["criticality", "protection", "ranking", "reachability"],
    ["result", "generator", "metrics"],
    ["model.risks", "front", "model.whole_units", "model.clock", "streets"],
    ["model.dominance"],
    ["network", "compiling"],
    ["origin"],
    ["account", "streets.geometry"],
    ["model.objectives"],
    ["support", "model.turn_rules", "model.timetable", "model.closed_hours"],
    ["errors", "version", "former_names"],
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}
# What a part may not reach, though it lies lower.
BARRED = {
    "compiling": ("network", "front"),
    "solvers": ("support.files", "support.decoding", "formats", "tables"),
    "formats": ("solvers",),
    "tables": ("solvers",),
    "experiments": ("display",),
    "display": ("solvers", "formats", "tables"),
    "reports": (
        "questions",
        "solvers.bounded",
        "solvers.exact",
        "solvers.colonies",
        "solvers.baselines",
        "experiments.task",
    ),
}

# The imports that point up, and so close a circle: a module, its method, and what that imports.
# Anywhere else in the module, the same import counts.
CONVENIENCES = {("result", "Result.plot", "display.plot")}

PACKAGE = ROOT / "dynsp_cli"
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def scoped(node, scope=()):
    """Each node below this one, with the class and function that it is in, as in `Result.plot`."""
    for child in ast.iter_child_nodes(node):
        yield ".".join(scope), child
        is_scope = isinstance(child, ast.ClassDef | ast.FunctionDef)
        yield from scoped(child, (*scope, child.name) if is_scope else scope)


@cache
def all_imports():
    """Each as (module, scope, imported). Those inside functions count too."""
    found = set()
    for module, path in MODULES.items():
        for scope, node in scoped(ast.parse(path.read_text(encoding="utf-8"))):
            found |= {(module, scope, imported) for imported in imported_by(node, module)}
    return found


def imported_by(node, module):
    names = []
    if isinstance(node, ast.Import):
        names = [f"{alias.name}.*" for alias in node.names]
    elif isinstance(node, ast.ImportFrom):
        assert node.level == 0, f"{module} has a relative import"
        names = [f"{node.module}.{alias.name}" for alias in node.names]
    inside = [name.removeprefix("dynsp_cli.") for name in names if name.startswith("dynsp_cli.")]
    return {name if name in MODULES else name.rpartition(".")[0] or "__init__" for name in inside}


def is_within(module, part):
    return f"{module}.".startswith(f"{part}.")


def part_of(module):
    return max((part for part in DEPTH if is_within(module, part)), key=len)


def is_allowed(module, imported):
    if any(is_within(imported, part) for part in BARRED.get(module.partition(".")[0], ())):
        return False
    upper, lower = part_of(module), part_of(imported)
    return upper == lower or DEPTH[upper] < DEPTH[lower]


def circle_in(imports):
    """One of the circles, or None. Importing a module also runs the packages that hold it."""
    sorter = graphlib.TopologicalSorter()
    for module, _, imported in imports:
        packages = accumulate(imported.split(".")[:-1], "{}.{}".format)
        sorter.add(module, imported, *(each for each in packages if not is_within(module, each)))
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_only_the_conveniences_point_up():
    assert ("commands.solve", "", "display.answer") in all_imports()
    upward = {
        (module, scope, imported)
        for module, scope, imported in all_imports()
        if not is_allowed(module, imported)
    }
    assert upward == CONVENIENCES


def test_only_the_conveniences_close_a_circle():
    others = all_imports() - CONVENIENCES
    assert circle_in(others) is None
    assert {each for each in CONVENIENCES if circle_in(others | {each})} == CONVENIENCES
