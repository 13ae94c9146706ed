"""Files are read and answered as the release did. `answers.py` says how the record is made."""

import json
from pathlib import Path

import pytest

from tests.release.answers import PUBLIC, REFUSED, answer

# In these files from OSMnx, `length` has gained its unit. All else is compared.
FROM_OSMNX = ("osmnx", "osmid-list.graphml", "manhattan_network.graphml")

LINES = Path(__file__).with_name("answers.jsonl").read_text(encoding="utf-8").splitlines()
RECORD = {entry["question"]: entry for entry in map(json.loads, LINES)}

# What the release misread or wrongly refused: a question of the record, and the reason.
CORRECTED_MISREADS = {
    question: "private roads were left out, and those for local traffic were open to all"
    for question in RECORD
    if question.startswith(f"{PUBLIC}: solve osm/")
}


@pytest.fixture
def _released_files():
    """None are needed: each question runs in its own folder."""


def by_part(entry):
    """A refusal may be reworded, so only its exit status is a part."""
    parts = {"exit": entry["exit"]}
    if entry["exit"] != REFUSED:
        parts |= {"size": entry["size"], "ends": entry["ends"], **entry["network"]}
        parts |= {f"whole {name}": each for name, each in entry["whole"].items()}
        for at, front in enumerate(entry["fronts"]):
            parts |= {f"front {at} {name}": each for name, each in front.items()}
            parts[f"front {at} points"] = [x for point in front["points"] for x in point]
    return parts


def differences(now, then):
    """Each part that differs, as it is and as it was."""
    if now["exit"] != then["exit"]:
        return {"exit": tuple(each.get("refusal", each["exit"]) for each in (now, then))}
    now, then = by_part(now), by_part(then)
    expected = {
        name: pytest.approx(each, rel=1e-9, abs=0) if name.endswith(" points") else each
        for name, each in then.items()
    }
    names = [name for name in then | now if now.get(name) != expected.get(name)]
    return {name: (now.get(name), then.get(name)) for name in names}


@pytest.mark.parametrize("question", RECORD)
def test_the_answer_is_that_of_the_release(question, request):
    folder = request.getfixturevalue("public_networks") if question.startswith(PUBLIC) else None
    found = differences(answer(question, folder), RECORD[question])
    if any(name in question for name in FROM_OSMNX):
        found = {part: each for part, each in found.items() if "origin.measures" not in part}
    if question in CORRECTED_MISREADS:
        assert found, "it is answered as in the release, so it is no corrected misread"
    else:
        assert not found, "\n".join(f"{x}: is {now}, was {was}" for x, (now, was) in found.items())


def test_every_corrected_misread_is_a_question_of_the_record():
    assert len(RECORD) == len(LINES) > 150
    assert CORRECTED_MISREADS.keys() <= RECORD.keys()
