# fluxkit run recipe.yaml --cluster configs/slurm.yaml
type: slurm
cores: 2  # in each job
memory: 4GB  # in each job; 2GB a core is ample
walltime: 1h
jobs: 2  # or adaptive: {min: 0, max: 20}
timeout: 1h  # to wait in the queue
# queue: compute
# account: my-project
# Without an interface everything stays on loopback, so workers on other nodes cannot connect.
# With one, traffic is encrypted with certificates made for the run.
# interface: ib0
# prologue: [module load python]
# log_directory: logs
