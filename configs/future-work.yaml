# The paper's four closing questions: other algorithms, closed arcs, size and other objectives.
name: future-work
reproduces: future-work
seed: 202130
# The paper's likely generator, as for its Tables 8 and 9.
generator: {draws: 20, window: 0.05, draws_share: 0.01}
networks:
  - {nodes: [500, 1500, 4500, 9000], instances: 8}
  # The same eight graphs of 1,500 nodes, changed in one way at a time.
  - {nodes: 1500, instances: 8, interdict: [0.05, 0.2, 0.5]}
  - {nodes: 1500, instances: 8, objectives: [cost, delay]}
  - {nodes: 1500, instances: 8, objectives: [reliability, delay]}
  - {nodes: 1500, instances: 8, objectives: [reliability, hops]}
starts: [L1]
time_limit: 60
cpu_limit: 0.25
min_seconds: 0.02
solvers:
  bounded: {runs: 2}
  astar: {}
  extended: {}
  aco: {}
  guided-aco: {}
  nsga2: {}
  weighted-sums: {}
