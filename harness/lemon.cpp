// A C interface to LEMON's solvers, for the race. Only the solver's own work is timed: building
// LEMON's graph is not.
#include <lemon/cost_scaling.h>
#include <lemon/network_simplex.h>
#include <lemon/smart_graph.h>

#include <chrono>
#include <cstdint>

using Graph = lemon::SmartDigraph;

struct Problem {
  int64_t nodes, arcs;
  const int32_t *tail, *head;
  const int64_t *cost, *lower, *upper, *supply;
};

template <typename Solver, typename Number>
static double run(const Problem &problem, int64_t *objective) {
  Graph graph;
  graph.reserveNode(problem.nodes);
  graph.reserveArc(problem.arcs);
  for (int64_t node = 0; node < problem.nodes; ++node) graph.addNode();
  for (int64_t arc = 0; arc < problem.arcs; ++arc)
    graph.addArc(graph.nodeFromId(problem.tail[arc]), graph.nodeFromId(problem.head[arc]));
  Graph::NodeMap<Number> supply(graph);
  Graph::ArcMap<Number> cost(graph), lower(graph), upper(graph);
  bool has_lower = false;
  for (int64_t node = 0; node < problem.nodes; ++node) supply[graph.nodeFromId(node)] = problem.supply[node];
  for (int64_t place = 0; place < problem.arcs; ++place) {
    Graph::Arc arc = graph.arcFromId(place);
    cost[arc] = problem.cost[place];
    lower[arc] = problem.lower[place];
    upper[arc] = std::min<int64_t>(problem.upper[place], std::numeric_limits<Number>::max());
    has_lower |= problem.lower[place] != 0;
  }

  auto started = std::chrono::steady_clock::now();
  Solver solver(graph);
  if (has_lower) solver.lowerMap(lower);
  solver.upperMap(upper).costMap(cost).supplyMap(supply);
  if (solver.run() != Solver::OPTIMAL) return -1;
  *objective = solver.template totalCost<int64_t>();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count();
}

// Returns the seconds taken, or -1 if there is no optimum.
extern "C" double solve(const Problem *problem, int scaling, int narrow, int64_t *objective) {
  if (scaling && narrow) return run<lemon::CostScaling<Graph, int>, int>(*problem, objective);
  if (scaling) return run<lemon::CostScaling<Graph, int64_t>, int64_t>(*problem, objective);
  if (narrow) return run<lemon::NetworkSimplex<Graph, int>, int>(*problem, objective);
  return run<lemon::NetworkSimplex<Graph, int64_t>, int64_t>(*problem, objective);
}
