// Solves one query with Boost's r_c_shortest_paths.
// Usage: driver GRAPH SOURCE SINK BUDGET SECONDS. A negative budget is none.
// GRAPH is "nodes arcs", then "tail head cost risk delay" per arc, with nodes from 1.
// Prints the CPU seconds of the search, then "cost risk" for each label at the sink.
#include <unistd.h>

#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/r_c_shortest_paths.hpp>
#include <ctime>
#include <fstream>
#include <iostream>
#include <tuple>

struct Totals {
  long cost = 0, risk = 0, delay = 0;
  auto tied() const { return std::tie(cost, risk, delay); }
  bool operator<(const Totals& other) const { return tied() < other.tied(); }
  bool operator==(const Totals& other) const { return tied() == other.tied(); }
};

struct Arc {
  int number;
  Totals totals;
};

using Graph =
    boost::adjacency_list<boost::vecS, boost::vecS, boost::directedS, boost::no_property, Arc>;

int main(int, char** words) {
  const long source = std::stol(words[2]), sink = std::stol(words[3]);
  const long budget = std::stol(words[4]);
  std::ifstream file(words[1]);
  int num_nodes, num_arcs;
  file >> num_nodes >> num_arcs;
  Graph graph(num_nodes + 1);
  for (int number = 0, tail, head; number < num_arcs; ++number) {
    Totals totals;
    file >> tail >> head >> totals.cost >> totals.risk >> totals.delay;
    if (budget < 0) totals.delay = 0;  // So that delay keeps no label alive.
    add_edge(tail, head, Arc{number, totals}, graph);
  }

  auto extend = [budget](const Graph& graph, Totals& after, const Totals& before,
                         Graph::edge_descriptor arc) {
    const Totals& added = graph[arc].totals;
    after = {before.cost + added.cost, before.risk + added.risk, before.delay + added.delay};
    return budget < 0 || after.delay <= budget;
  };
  auto dominates = [](const Totals& one, const Totals& other) {
    return one.cost <= other.cost && one.risk <= other.risk && one.delay <= other.delay;
  };
  std::vector<std::vector<Graph::edge_descriptor>> paths;
  std::vector<Totals> ends;
  alarm(std::stoi(words[5]));
  const std::clock_t began = std::clock();
  r_c_shortest_paths(graph, get(boost::vertex_index, graph), get(&Arc::number, graph), source, sink,
                     paths, ends, Totals{}, extend, dominates);
  std::cout << double(std::clock() - began) / CLOCKS_PER_SEC << '\n';
  for (const Totals& end : ends) std::cout << end.cost << ' ' << end.risk << '\n';
}
