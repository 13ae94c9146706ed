# Table 2: the front of the paper's example network without its budget, at every start time.
name: table2
reproduces: table2
networks:
  - {file: example}
max_delay: null
keep_paths: true
solvers:
  extended: {}
