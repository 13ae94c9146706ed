# Does any setting let the paper's colony reach the paper's error ratios?
# Each list holds the published value. Sizes are from Tables 10 and 11.
name: parameter-sweep
reproduces: parameter-sweep
seed: 202120
networks:
  - {nodes: 20, arcs: 71, reach: 0.22}
  - {nodes: 40, arcs: 267, reach: 0.22}
  - {nodes: 60, arcs: 544, reach: 0.22}
  - {nodes: 80, arcs: 837, reach: 0.22}
  - {nodes: 100, arcs: 1171, reach: 0.22}
  - {nodes: 500, arcs: 6781, reach: 0.11}
  - {nodes: 2500, arcs: 47181, reach: 0.11}
  - {nodes: 5000, arcs: 137607, reach: 0.11}
starts: [L1]
solvers:
  bounded: {}
  aco:
    runs: 3
    alpha: [0, 0.1, 0.5, 1]
    beta: [0.9, 2, 5]
    rho: [0, 0.02, 0.1]
    phi: [0.9, 0.98, 1]
    delta: [0, 25, 2500]
