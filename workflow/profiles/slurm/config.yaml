executor: slurm
default-resources:
  # Set these two. Leave out what your cluster chooses by itself.
  # slurm_account: my_account
  # slurm_partition: my_partition
  mem_mb: 2000
  runtime: 10
jobs: 200
# A retry asks for twice the memory and time.
retries: 2
latency-wait: 60
# Short jobs that follow each other wait in the queue once, for each subject and task.
groups:
  - prepare_bold=prepare
  - label_areas=prepare
  - prepare_prf=prepare
  - collect_prf=maps
  - summarise_prf=maps
  - compute_gain=sensors
  - predict_sensors=sensors
  - fit_ssvef=sensors
  - sweep_prfs=sensors
