# Workers from PBS. Use it with: fluxkit run recipe.yaml --cluster configs/pbs.yaml
type: pbs
cores: 8  # in each job; each core runs one worker
memory: 16GB  # for each job; 2GB for each core is ample
walltime: 2h  # the time limit of each job; a job that ends before the work is done is replaced
jobs: {min: 0, max: 10}  # a range that follows the work, or a fixed number
timeout: 2h  # how long to wait in the queue before giving up
# queue: workq
# account: my-project  # the account to charge
# Workers on other nodes can connect only if you name the network interface that they share with this one.
# The traffic is then encrypted, with certificates that are made for the run.
# interface: ib0
