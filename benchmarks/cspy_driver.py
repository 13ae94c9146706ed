"""Solves one query with cspy. Arguments and output are as for the Boost driver, without risk."""

import signal
import sys
import time

import cspy
import networkx as nx
import numpy as np


def main(graph_file: str, source: str, sink: str, budget: str, seconds: str) -> None:
    names = {int(source): "Source", int(sink): "Sink"}
    graph = nx.DiGraph(n_res=2)
    for tail, head, cost, _, delay in np.loadtxt(graph_file, int, skiprows=1).tolist():
        # cspy's first resource must grow along every arc, so it counts them.
        graph.add_edge(
            names.get(tail, tail), names.get(head, head), weight=cost, res_cost=np.array([1, delay])
        )
    search = cspy.BiDirectional(graph, [len(graph), int(budget)], [0, 0], direction="forward")
    signal.alarm(int(seconds))
    began = time.process_time()
    search.run()
    print(time.process_time() - began, search.total_cost)


if __name__ == "__main__":
    main(*sys.argv[1:])
