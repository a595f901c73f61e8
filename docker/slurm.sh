#!/bin/sh
# A run that outlasts the queue's limit: sbatch docker/slurm.sh PROBLEM.toml [OPTION]...
# Five minutes before the limit Slurm signals the ranks, which checkpoint. The job is requeued.
#SBATCH --job-name=lithiax
#SBATCH --ntasks=16
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

INTERRUPTED=130

# Set IMAGE to the path of lithiax.sif to run in the container.
srun --mpi=pmi2 ${IMAGE:+apptainer exec "$IMAGE"} lithiax run "$@" --resume
status=$?
if [ "$status" -eq "$INTERRUPTED" ]; then
    exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
