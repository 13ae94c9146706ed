"""Adding a user's own solver to the registry."""

import hashlib
import inspect
import re
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from dynsp_cli.errors import InputError, naming, quote
from dynsp_cli.options import ASKING
from dynsp_cli.solvers.plugins.plugin import Plugin, Source
from dynsp_cli.solvers.plugins.running import described
from dynsp_cli.solvers.registry import SOLVERS, Solver, is_baseline
from dynsp_cli.support.keywords import suggesting_keywords

Function = TypeVar("Function", bound=Callable[..., Any])

_NAME = re.compile(r"[^\W_][\w.+*-]{0,39}")
# Plots call the exact front "exact".
_TAKEN_NAMES = ("exact",)
_TAKEN_KEYWORDS = {"runs", "jobs", "network", "progress", "parameters", *ASKING} - {"epsilon"}
_GUESSED_MICROSECONDS_PER_ARC = 10

_loading: ContextVar[Source | None] = ContextVar("loading", default=None)
_loading_lock = threading.Lock()


@suggesting_keywords
def solver(name: str) -> Callable[[Function], Function]:
    """Mark a function as a solver, to be used by this name wherever the built-in ones are.

    The function takes a `Problem`, and then its own parameters. It yields or returns paths, each a
    list of indices into the network's arcs. Every path is checked, and the dominated ones dropped.

    Args:
        name: Up to 40 letters, digits, `-` and `_`.
    """
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(
            f"{quote(name)} cannot name a solver; use up to 40 letters, digits, - and _, as in"
            ' @dynsp.solver("mine")'
        )

    def register(function: Function) -> Function:
        source = _loading.get()
        file = (
            source.file if source else getattr(inspect.getmodule(function), "__file__", None) or ""
        )
        plugin = Plugin(name, function, file, source)
        _check_is_free(plugin)
        speed = (_GUESSED_MICROSECONDS_PER_ARC,) * 2
        SOLVERS[name] = Solver("", _version(plugin), False, speed, plugin=plugin)
        return function

    return register


def load(source: Source) -> list[str]:
    """Run a plugin's file, unless that has been done. Return the names of its solvers."""
    with _loading_lock, naming(Path(source.file).name):
        if not _defined_by(source):
            _execute(source)
        if not (names := _defined_by(source)):
            raise InputError('it has no function marked @dynsp.solver("NAME")')
    return names


def _defined_by(source: Source) -> list[str]:
    return [name for name, each in SOLVERS.items() if each.plugin and each.plugin.source == source]


def _execute(source: Source) -> None:
    module = ModuleType(
        f"dynsp_plugin_{hashlib.sha256(source.file.encode(errors='replace')).hexdigest()[:8]}"
    )
    module.__file__ = source.file
    sys.modules[module.__name__] = module
    # As for a script, the modules beside it can be imported.
    if (folder := str(Path(source.file).parent)) not in sys.path:
        sys.path.append(folder)
    token = _loading.set(source)
    try:
        exec(compile(source.code, source.file, "exec", dont_inherit=True), module.__dict__)
    except (Exception, SystemExit) as error:
        for name in _defined_by(source):
            del SOLVERS[name]
        if isinstance(error, InputError):
            raise
        raise InputError(f"loading it raised {described(error, source.file)}") from error
    finally:
        _loading.reset(token)


def _check_is_free(plugin: Plugin) -> None:
    """A solver may replace an earlier one of the user's, as after an edit."""
    name, earlier = plugin.name, SOLVERS.get(plugin.name)
    if name in _TAKEN_NAMES or (earlier and not (earlier.plugin or is_baseline(earlier))):
        raise InputError(f"the solver name {quote(name)} is dynsp's own; choose another")
    for key in sorted(_TAKEN_KEYWORDS & plugin.kinds.keys()):
        raise InputError(
            f"the solver {name} has a parameter {key}, which is dynsp's own; rename it"
        )


def _version(plugin: Plugin) -> int:
    """A digest of its file, so that an edit makes its saved runs lapse."""
    code = b"" if plugin.source is None else plugin.source.code
    if plugin.source is None:
        with suppress(OSError):  # A notebook's function has no file, and is in no experiment.
            code = Path(plugin.file).read_bytes()
    return int(hashlib.sha256(code).hexdigest()[:12], 16)
