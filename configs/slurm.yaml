# Workers from Slurm. Use it with: fluxkit run recipe.yaml --cluster configs/slurm.yaml
type: slurm
cores: 2  # in each job; each core runs one worker
memory: 4GB  # for each job; 2GB for each core is ample
walltime: 1h  # the time limit of each job; a job that ends before the work is done is replaced
jobs: 2  # a fixed number, or a range that follows the work, such as {min: 0, max: 20}
timeout: 1h  # how long to wait in the queue before giving up
# queue: compute  # the partition
# account: my-project  # the account to charge
# Workers on other nodes can connect only if you name the network interface that they share with this one.
# The traffic is then encrypted, with certificates that are made for the run.
# interface: ib0
# prologue: [module load python]  # commands that each job runs first
# log_directory: logs  # keeps what the jobs print
