# fluxkit run recipe.yaml --cluster configs/pbs.yaml
type: pbs
cores: 8  # in each job
memory: 16GB  # in each job
walltime: 2h
jobs: {min: 0, max: 10}  # adaptive; or a fixed number
timeout: 2h  # to wait in the queue
# queue: workq
# account: my-project
# Without an interface everything stays on loopback, so workers on other nodes cannot connect.
# interface: ib0
