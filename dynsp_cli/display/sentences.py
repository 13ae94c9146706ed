"""What a front comes to, in a sentence. The terminal and the page both say it so."""

from collections.abc import Iterator, Sequence

from dynsp_cli.display.advice import best_word, is_whole
from dynsp_cli.display.words import OwnWords, Quantity
from dynsp_cli.front import Front, Path, extremes, total_getter
from dynsp_cli.model.objectives import Objective
from dynsp_cli.support.units import kind_of

_FIRST = {"time": "fastest", "length": "shortest"}
_LESS = {"time": "quicker", "length": "shorter"}


def in_play(front: Front, words: OwnWords) -> list[Objective]:
    ends = extremes(front)
    shown = [each for each in front.objectives if words.shows(each, ends)]
    return shown or list(front.objectives[:1])


def superlative(objective: Objective, front: Front, words: OwnWords) -> str:
    """`fastest` for a cost that is a time."""
    own = words.leading(objective, extremes(front))
    return _FIRST.get(kind_of(own.unit) or "") or best_word(objective).replace(objective, own.name)


def best_in(objective: Objective, front: Front) -> Path:
    return min(extremes(front), key=total_getter(objective))


def comparisons(paths: Sequence[Path], front: Front, words: OwnWords) -> Iterator[str]:
    """For each, as `35 s longer than the fastest, 132 fewer crashes`."""
    objectives, ends = in_play(front, words), extremes(front)
    first, title = front[0], superlative(objectives[0], front, words)
    quantities = [words.leading(each, ends) for each in objectives]
    for path in paths:
        if path is first:
            yield f"the {title}{_scope(front)}"
            continue
        lead, *rest = (_difference(own, path, first) for own in quantities)
        joint = "as" if lead.startswith("the same") else "for" if " against " in lead else "than"
        yield ", ".join([f"{lead} {joint} the {title}", *rest])


def trade_offs(front: Front, words: OwnWords) -> Iterator[str]:
    """The best path in each later objective, against the best in the first."""
    for objective in in_play(front, words)[1:] if len(front) > 1 else ():
        title = superlative(objective, front, words)
        subject = f"{words.noun} of {title}" if " " in title else f"{title} {words.noun}"
        (against,) = comparisons([best_in(objective, front)], front, words)
        yield f"The {subject}{_scope(front)}: {against}."


def _scope(front: Front) -> str:
    return "" if is_whole(front) else " of these"


def _difference(own: Quantity, path: Path, first: Path) -> str:
    change, kind = own.of(path) - own.of(first), kind_of(own.unit) or ""
    if not change:
        return f"the same {own.name}"
    if "%" in own.spell(0.5, 0):
        return "{} {} against {}".format(own.name, *own.texts([path, first]))
    size = own.spell(abs(change), 0)
    if kind in _LESS:
        return f"{size} {'longer' if change > 0 else _LESS[kind]}"
    less = "fewer" if own.is_count else "less"
    return f"{size} {'more' if change > 0 else less} {own.name}"
