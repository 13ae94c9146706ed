# Which of the five verdicts depend on our reading of the instances?
# Seven sizes from each of Tables 7, 8 and 9: the fewest for which a paired test can bear one
# contrary result.
name: reading-sweep
reproduces: reading-sweep
seed: 202121
generator: {reach: [0.06, 0.11, 0.33]}
networks:
  - {nodes: 40, arcs: 267}
  - {nodes: 50, arcs: 396}
  - {nodes: 60, arcs: 544}
  - {nodes: 70, arcs: 677}
  - {nodes: 80, arcs: 837}
  - {nodes: 90, arcs: 984}
  - {nodes: 100, arcs: 1171}
  - {nodes: 500, arcs: 6781}
  - {nodes: 700, arcs: 10645}
  - {nodes: 900, arcs: 14429}
  - {nodes: 1100, arcs: 18272}
  - {nodes: 1300, arcs: 22199}
  - {nodes: 1500, arcs: 26081}
  - {nodes: 1700, arcs: 30065}
  - {nodes: 5000, arcs: 137607}
  - {nodes: 5500, arcs: 162929}
  - {nodes: 6000, arcs: 190553}
  - {nodes: 6500, arcs: 219978}
  - {nodes: 7000, arcs: 252191}
  - {nodes: 7500, arcs: 286768}
  - {nodes: 8000, arcs: 323563}
  # The same sizes by the paper's likely generator.
  - {nodes: [40, 50, 60, 70, 80, 90, 100], draws: 20, window: 0.2, draws_share: 0.01}
  - nodes: [500, 700, 900, 1100, 1300, 1500, 1700, 5000, 5500, 6000, 6500, 7000, 7500, 8000]
    draws: 20
    window: 0.05
    draws_share: 0.01
starts: [L1, L4]
max_delay: [null, 10]
time_limit: 60
min_seconds: 0.02
solvers:
  classical: {}
  extended: {runs: 3}
  aco: {runs: 3}
