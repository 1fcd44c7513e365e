#!/usr/bin/env bash
#SBATCH --job-name=ecotone
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=64
#SBATCH --time=12:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
#
# sbatch job.slurm EXPERIMENT.yaml
# Five minutes before the limit, Slurm sends this script SIGUSR1. mpirun passes that on and waits for the checkpoint,
# whereas after SIGTERM or SIGINT it kills the ranks within about a second.

mpirun ecotone run --restart "$@" &
launcher=$!
trap 'kill -USR1 $launcher' USR1
wait $launcher
status=$?
if ((status > 128)); then  # the signal ended the wait, not the run
  wait $launcher
  status=$?
fi
if ((status == 5)); then scontrol requeue "$SLURM_JOB_ID"; fi
exit $status
