import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from dynsp_cli import InputError, Network, from_pandas, protect
from dynsp_cli.model.timetable import Timetable
from dynsp_cli.model.turn_rules import TurnRules
from dynsp_cli.network import changed
from dynsp_cli.origin import Origin
from tests.formats.test_saved_networks import LINES, full_network


def one_arc(**changes):
    return Network(**{"nodes": ["a", "b"], "tails": [0], "heads": [1], "cost": [1], **changes})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cost": [-1]}, "arc 0, cost: -1 is negative"),
        ({"cost": [math.nan]}, "missing or NaN"),
        ({"cost": [1e200]}, "past the limit"),
        ({"cost": [1, 2]}, "cost must have the shape 1"),
        ({"cost": ["x"]}, "array of numbers"),
        ({"reliability": [1.5]}, "1.5 is above 1"),
        ({"reliability": [1], "risk": [0]}, "not both"),
        ({"heads": [2]}, "not an index below 2"),
        ({"heads": [0.5]}, "not an index"),
        ({"delays": [[1, -2]]}, "delay L2: -2 is negative"),
        ({"delays": [[1, 2]], "starts": ["x", "x"]}, "appears twice"),
        ({"nodes": ["a", "a"]}, "appears twice"),
        ({"source": "A"}, "did you mean 'a'"),
        ({"max_delay": -1}, "max_delay must be a number"),
    ],
)
def test_invalid_values_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        one_arc(**changes)


def test_a_network_cannot_change_after_construction():
    cost = np.array([1.0])
    network = one_arc(cost=cost)
    cost[0] = 9
    assert network.cost[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        network.cost[0] = 2
    with pytest.raises(AttributeError, match="read-only"):
        network.cost = cost


def test_a_number_names_the_node_with_that_text():
    network = one_arc(nodes=["007", "7"])
    assert [network.node_index(name) for name in ("007", "7", 7, 7.0)] == [0, 1, 1, 1]


def test_start_times_answer_to_their_place_unless_that_would_mislead():
    assert one_arc(delays=[[1, 2]], starts=["am", "pm"]).start_index("L2") == 1
    with pytest.raises(InputError, match="unknown start time"):
        one_arc(delays=[[1, 2]], starts=["L3", "L4"]).start_index("L1")


# The fields that only word a message or a refusal, hand back the caller's objects, or save time.
NO_TERMS = {
    *("node_objects", "edge_keys", "node_labels", "unused_times", "has_delays", "clock_fault"),
    *("clock_note", "is_joined_by_place", "credit", "measures", "risk_rate", "derived"),
    *("incidents", "areas", "amount_faults", "contraction", "account"),
}


def another(value):
    """A value of the same kind and size."""
    if isinstance(value, TurnRules):
        return value._replace(penalty=value.penalty + 1)
    if isinstance(value, Timetable):
        return value._replace(values=value.values + 1)
    if isinstance(value, tuple) and not value:
        return (0,)
    if value is True:
        return False
    if value is LINES:
        return value[::-1]
    if isinstance(value, dict):
        return {key: another(own) for key, own in value.items()}
    if isinstance(value, np.ndarray):
        return ~value if value.dtype == bool else value[::-1] * 2
    return [*value[1:], "other"] if isinstance(value, list | tuple) else value * 2


def test_the_fingerprint_changes_with_each_field_that_can_change_an_answer():
    network = full_network()
    names = {*vars(network), *Network.__annotations__} - {
        "origin",
        "_is_sealed",
        "_num_scans",
        "gates",  # The clock derives them from the closed hours.
        *NO_TERMS,
    }
    others = {name: changed(network, **{name: another(getattr(network, name))}) for name in names}
    for name in vars(network.origin).keys() - NO_TERMS:
        origin = replace(network.origin, **{name: another(getattr(network.origin, name))})
        others[f"origin {name}"] = changed(network, origin=origin)
    assert len(others) > 30
    assert [name for name, own in others.items() if own.fingerprint == network.fingerprint] == []


def test_the_fingerprint_ignores_the_other_fields():
    network = full_network()
    # Incidents that are spread decide the risk of a link's parts.
    network = changed(network, origin=replace(network.origin, spread=None))
    defaults = {name: value for name, value in vars(Origin()).items() if name in NO_TERMS}
    bare = changed(network, origin=replace(network.origin, **defaults))
    assert bare.fingerprint == network.fingerprint
    assert one_arc(positions=[0]).fingerprint == one_arc().fingerprint


def test_risks_that_round_to_one_reliability_have_different_fingerprints():
    assert one_arc(risk=[2e-12]).fingerprint != one_arc(risk=[2.00001e-12]).fingerprint


def test_networks_whose_groups_differ_have_different_fingerprints():
    links = pd.DataFrame({"from": list("ssab"), "to": list("abtt"), "cost": 1})
    apart, shared = (from_pandas(links.assign(duct=list(ducts))) for ducts in ("wxyz", "wwyz"))
    assert [len(protect(each, shared_risk="duct")[0]) for each in (apart, shared)] == [1, 0]
    assert apart.fingerprint != shared.fingerprint
