"""A plain label-setting search in exact arithmetic. It shares no code with dynsp."""

from bisect import bisect_right
from collections import defaultdict
from fractions import Fraction
from heapq import heappop, heappush
from math import inf, log
from typing import NamedTuple

# A period of delay 0 excludes its end, so the latest entry is this much before it.
INSTANT = Fraction(1, 10**30)
MOST_LABELS = 8000
USUAL = ("cost", "reliability")
LIMITS = {"cost": "max_cost", "reliability": "min_reliability", "delay": "max_delay"}


class TooLongError(Exception):
    """The trip is more than plain Python can search in a moment."""


class Arc(NamedTuple):
    """Values are whole, or infinite. Divided by the reference's `scales`, they are dynsp's."""

    tail: int
    head: int
    cost: int
    risk: int
    delays: list


class Start(NamedTuple):
    """The `kind` is "start", whose `at` is a column, or "depart" or "arrive_by", with a time."""

    kind: str
    at: int


class Totals(NamedTuple):
    cost: float
    risk: float
    delay: Fraction

    def of(self, objective):
        return self.risk if objective == "reliability" else getattr(self, objective)

    @property
    def is_just_before(self):
        """Whether an `INSTANT` went into the delay."""
        return self.delay.denominator % 10**20 == 0


class Reference:
    def __init__(self, arcs, scales=(1, 1, 1), terminals=(), periods=None, cycle=None):
        self.arcs, self.scales, self.terminals = arcs, scales, set(terminals)
        self.periods, self.cycle, self._searched = periods, cycle, {}

    def neighbours(self, barred_nodes=frozenset(), barred_links=()):
        """Each node's (other node, link, arc) by the open arcs that leave it, and that enter it."""
        onward, back = defaultdict(list), defaultdict(list)
        for link, arc in enumerate(self.arcs):
            is_barred = link in barred_links or not barred_nodes.isdisjoint(arc[:2])
            if not is_barred and inf not in (arc.cost, arc.risk, min(arc.delays)):
                onward[arc.tail].append((arc.head, link, arc))
                back[arc.head].append((arc.tail, link, arc))
        return onward, back

    def period(self, time):
        """The begin, end and column of the period that a time lies in. The first begins at 0."""
        lap = time // self.cycle * self.cycle if self.cycle else 0
        column = bisect_right(self.periods, time - lap) - 1
        ends = [*self.periods[1:], self.cycle or inf]
        return lap + self.periods[column], lap + ends[column], column

    def cross(self, arc, time):
        """When a traveller who enters at `time` leaves the arc, and the wait on it."""
        share, wait = 1, 0
        while time < inf:
            _, end, column = self.period(time)
            if (delay := arc.delays[column]) == inf:
                wait += end - time
            elif time + share * delay <= end:
                return time + share * delay, wait
            else:
                share -= Fraction(end - time, delay)
            time = end
        return inf, inf

    def latest_entry(self, arc, time):
        share, (begin, _, column) = 1, self.period(time)
        if arc.delays[column] == 0:
            return time
        while (delay := arc.delays[column]) != 0:
            if delay < inf:
                if time - share * delay >= begin:
                    return time - share * delay
                share -= Fraction(time - begin, delay)
            if begin == 0 and not self.cycle:
                return -inf
            time, (begin, _, column) = begin, self.period(begin - 1)
        return time - INSTANT

    def step(self, arc, start, delay):
        """The delay after one more arc. For an arrival, paths grow backwards from the sink."""
        if start.kind == "start":
            return delay + arc.delays[start.at]
        if start.kind == "depart":
            return self.cross(arc, start.at + delay)[0] - start.at
        return start.at - self.latest_entry(arc, start.at - delay)

    def totals(self, *whole):
        cost, risk, delay = (Fraction(a) / b for a, b in zip(whole, self.scales, strict=True))
        return Totals(float(cost), float(risk), delay)

    def best(self, question, start):
        """Every path's totals that no other path beats in all three, whatever the limits."""
        nodes, links = (frozenset(question.get(key, ())) for key in ("avoid_node", "avoid_link"))
        key = question["source"], question["sink"], start, nodes, links
        if key not in self._searched:
            self._searched[key] = [self.totals(*each) for each in self._search(*key)]
        return self._searched[key]

    def _search(self, source, sink, start, avoided_nodes, avoided_links):
        barred = self.terminals - {source, sink} | avoided_nodes
        onward, back = self.neighbours(barred, avoided_links)
        if start.kind == "arrive_by":
            source, sink, onward, back = sink, source, back, onward
        soonest = distances(onward, source, lambda arc, delay: self.step(arc, start, delay))
        if source in avoided_nodes or sink not in soonest:
            return
        columns = slice(start.at, start.at + 1) if start.kind == "start" else slice(None)
        cost_left = distances(back, sink, lambda arc, cost: cost + arc.cost)
        risk_left = distances(back, sink, lambda arc, risk: risk + arc.risk)
        delay_left = distances(back, sink, lambda arc, delay: delay + min(arc.delays[columns]))
        stairs, queue = defaultdict(list), [(cost_left[source], risk_left[source], 0, source)]

        # A label's cost and risk include the least that is left. Labels leave the queue cheapest
        # first, so a node need keep only the risks and delays of earlier ones.
        def is_beaten(risk, delay, node):
            earliest = delay + delay_left[node]
            return any(a <= risk and b <= earliest for a, b in stairs[sink]) or any(
                a <= risk and b <= delay for a, b in stairs[node]
            )

        for _ in range(MOST_LABELS):
            if not queue:
                return
            cost, risk, delay, node = heappop(queue)
            if is_beaten(risk, delay, node):
                continue
            stairs[node] = [(a, b) for a, b in stairs[node] if a < risk or b < delay]
            stairs[node].append((risk, delay))
            if node == sink:
                yield cost, risk, delay
                continue
            cost, risk = cost - cost_left[node], risk - risk_left[node]
            for head, _, arc in onward[node]:
                if head in delay_left and (later := self.step(arc, start, delay)) < inf:
                    label = cost + arc.cost + cost_left[head], risk + arc.risk + risk_left[head]
                    heappush(queue, (*label, later, head))
        raise TooLongError

    def fits(self, totals, question, start):
        budget = Fraction(str(question["max_delay"])) if "max_delay" in question else inf
        if start.kind == "arrive_by" and "depart" in question:
            budget = min(budget, Fraction(start.at, self.scales[2]) - question["depart"])
        return (
            totals.cost <= question.get("max_cost", inf)
            and totals.risk <= 1e-13 - log(question.get("min_reliability", 1e-300))
            and totals.delay <= budget
        )

    def allowed(self, question, start):
        """The totals that the question's limits and delay rule leave to choose from."""
        rows, objectives = self.best(question, start), question.get("objectives", USUAL)
        if question.get("delay_rule") == "filter" and set(objectives) == set(USUAL):
            rows = front_of(rows, objectives)
        return [row for row in rows if self.fits(row, question, start)]

    def front(self, question, start):
        return front_of(self.allowed(question, start), question.get("objectives", USUAL))


def front_of(rows, objectives):
    """Best in the first objective first, with the quickest path of each point."""
    front = []
    for row in sorted(rows, key=lambda row: (*map(row.of, objectives), row.delay)):
        if not any(
            all(kept.of(each) <= row.of(each) for each in objectives) for kept in front[::-1]
        ):
            front.append(row)
    return front


def distances(neighbours, origin, after):
    """Dijkstra's, nearest first. `after` gives the distance after one more arc."""
    settled, queue = {}, [(0, origin)]
    while queue:
        distance, node = heappop(queue)
        if node not in settled and distance < inf:
            settled[node] = distance
            for other, _, arc in neighbours[node]:
                if other not in settled:
                    heappush(queue, (after(arc, distance), other))
    return settled
