"""When `bounded` moves from one way of searching to the next. No setting changes a front."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Rules go by counts, so that the same question takes the same course each time.

    Attributes:
        most_ordered_acyclic_arcs: A larger acyclic graph gets many weightings so cheaply that it
            starts with them.
        hull_labels: The hull takes about as long as this many expansions,
        hull_per_vertex: and this many for each vertex bounded.
        work_at_stake: A trip that needs the hull is taken to cost this many times that in all.
        sketch_blur: What the rough search within it ignores, as a share of the front's extent.
        plain_time_share: A search in order of cost finds the cheap end of the front first. After
            this share of a time limit, points are spread over the rest by the hull,
        spreading_weightings: or beside the lanes by this many weightings.
        exact_labels: With an epsilon, the lanes' exact search may make this many expansions,
        exact_per_vertex: and this many for each vertex, before one that merges labels is tried.
        acyclic_weightings: How many weightings each zone search has. Without cycles, one pass
            computes 16 almost as fast as one.
        budget_weightings: The same under a budget with cycles, where each takes a search.
        resource_weightings: The same with resources.
        resource_expansions: The expansions that each of those searches may make, besides its price.
        last_weightings: Those beside the backward fronts.
        weightings_for_fronts: Backward fronts take about as long as this many weightings.
        zone_expansions: A zone search may make this many expansions,
        zone_per_bound: and this many for each weighting and vertex of the next, which is its price.
        most_bounds: No larger table of bounds is made.
        widest_gap_to_sketch: Past this duality gap, the first sketch would take too long.
        blurs: What the two sketches ignore. These and the gap are shares of the front's extent.
        short_share: With `Totals`, a trip is short if its bounds reach under this share of the
            graph.
        short_labels: It may then make this many expansions, and one for each vertex, with those.
        labels_before_sketches: If a limit may stop a longer one, after this many expansions
        sketches: it is first searched to within each of these epsilons.
        least_work: The price of a hierarchy is this,
        work_per_arc: this for each arc,
        work_per_triangle: and this for each triangle.
        aiming_work: A trip costs the hierarchy this for each unit of the root of the arcs, so a
            short one earns nothing.
        thinning_trips: Dropping the beaten edges pays for itself in about this many trips.
        spare_edges: A graph fills in if elimination gives it more edges than these
        edges_per_arc: and these, which would take several times the network's memory;
        triangles_per_edge: or more triangles than this for each of those edges.
    """

    most_ordered_acyclic_arcs: int = 5000
    hull_labels: int = 30_000
    hull_per_vertex: float = 12.0
    work_at_stake: float = 4.0
    sketch_blur: float = 0.03
    plain_time_share: float = 0.3
    spreading_weightings: int = 8
    exact_labels: int = 5000
    exact_per_vertex: float = 0.5
    acyclic_weightings: tuple[int, ...] = (16, 64)
    budget_weightings: tuple[int, ...] = (2, 8)
    resource_weightings: tuple[int, ...] = (2, 8, 32)
    resource_expansions: int = 20_000
    last_weightings: int = 16
    weightings_for_fronts: int = 64
    zone_expansions: int = 300
    zone_per_bound: float = 0.05
    most_bounds: int = 40_000_000
    widest_gap_to_sketch: float = 1.0
    blurs: tuple[float, float] = (0.02, 0.004)
    short_share: float = 0.25
    short_labels: int = 2000
    labels_before_sketches: int = 50_000
    sketches: tuple[float, ...] = (1.0, 0.3, 0.1, 0.03, 0.01)
    least_work: float = 5000
    work_per_arc: float = 6.0
    work_per_triangle: float = 0.08
    aiming_work: float = 6.0
    thinning_trips: int = 200
    spare_edges: int = 400_000
    edges_per_arc: float = 2.5
    triangles_per_edge: int = 50


TUNING = Tuning()
