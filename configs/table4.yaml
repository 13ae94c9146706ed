# Table 4: the paper's layout on a seeded network of the same size, since its own is unpublished.
name: table4
reproduces: table4
seed: 202104
generator: {reach: 0.22}
networks:
  - {nodes: 15, arcs: 28}
max_delay: 10
delay_rule: [filter, constrain]
min_seconds: 0.02
keep_paths: true
solvers:
  classical: {}
  extended: {}
