#!/bin/bash
# One study on eight GPUs:  sbatch experiments/study.slurm PLAN.toml DIR
# First run `jaxsbo study PLAN.toml --check` on a node with a network: it downloads the instances.
# If the job runs out of time, submit the same line again and it goes on.
#
#SBATCH --job-name=jaxsbo
#SBATCH --nodes=2
# JAX gives each task one GPU, chosen by the task's number on its node, so these two must agree.
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

set -euo pipefail

# sbatch passes on the environment that it was called in, so activate jaxsbo's beforehand.
srun --kill-on-bad-exit=1 jaxsbo study "${1:?name the plan}" --out "${2:?name the folder}" --distributed
