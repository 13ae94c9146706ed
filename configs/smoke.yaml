# Every solver on a few small networks. A start for an experiment of your own.
name: smoke
seed: 2021
networks:
  - {file: example}
  - {nodes: 30, arcs: 157, instances: 6}
  - {nodes: 100, arcs: 1171, max_delay: 4, instances: 6}
starts: [L1, L4]
time_limit: 10
solvers:
  bounded: {}
  extended: {}
  classical: {}
  aco: {runs: 3}
  guided-aco: {runs: 3}
