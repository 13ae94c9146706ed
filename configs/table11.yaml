# Table 11: front metrics on four networks of each of three sizes from Tables 8 and 9.
name: table11
reproduces: table11
seed: 202111
generator: {reach: 0.11}
networks:
  - {nodes: 500, arcs: 6781, instances: 4}
  - {nodes: 2500, arcs: 47181, instances: 4}
  - {nodes: 5000, arcs: 137607, instances: 4}
starts: [L1]
time_limit: 60
min_seconds: 0.02
solvers:
  extended: {}
  aco: {runs: 10, ants: 100, iterations: 100, alpha: 0.5, beta: 0.9, rho: 0.1, phi: 0.98, delta: 25}
  # Not in the paper:
  bounded: {}
  guided-aco: {runs: 10}
