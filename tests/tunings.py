"""Tunings under which `bounded` reaches its later stages on small networks."""

import math
from functools import partial
from unittest import mock

from dynsp_cli.questions.answers import answer
from dynsp_cli.questions.queries import Memos, query_of
from dynsp_cli.questions.question import Question, question_of
from dynsp_cli.solvers.bounded import stages
from dynsp_cli.solvers.bounded.tuning import TUNING
from dynsp_cli.solvers.limits import Limits

_BOUNDS = {
    "zone_expansions": 1,
    "zone_per_bound": 0.0001,
    "hull_labels": 20,
    "hull_per_vertex": 0,
    "short_labels": 0,
    "labels_before_sketches": 3,
}
_HIERARCHY = {
    "least_work": 0,
    "work_per_arc": 0,
    "work_per_triangle": 0,
    "aiming_work": 0,
    "thinning_trips": 10,
}
TUNINGS = {
    "usual": TUNING,
    "bounds": TUNING._replace(**_BOUNDS, least_work=math.inf),
    "hierarchy": TUNING._replace(**_HIERARCHY),
    # It is earned in the middle of a search, and with an epsilon is soon given up.
    "both": TUNING._replace(**_BOUNDS, **_HIERARCHY | {"least_work": 50, "exact_labels": 0}),
}


def query_for(network, **keywords):
    question = question_of(network, keywords)
    return query_of(question, question.starts[0], Limits(), Memos())


def solve_tuned(tuning, network, **keywords):
    question = question_of(network, keywords)
    return answer(question._replace(solve=partial(stages.solve, tuning=tuning)))


def searched_generally():
    """Within this, every question goes to the search for any totals."""
    return mock.patch.object(Question, "is_general", True)
