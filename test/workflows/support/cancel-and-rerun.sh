#!/bin/bash
# Runs a plan's jobs on Slurm, cancels task 1 while it runs, and submits that task again.
set -eu
folder=$1

drain() { while [ -n "$(squeue --noheader)" ]; do sleep 0.3; done; }

array=$(DAWDLE=1 sh "$folder/submit.sh" | awk '{ print $3 }')
until grep -qs 'Shard 1' "$folder/work-1.log"; do
  [ -n "$(squeue --noheader)" ]
  sleep 0.1
done
scancel "${array}_1"
drain
echo "after cancelling:" $(cd "$folder" && ls -d shard-* result.json 2> /dev/null)
sh "$folder/submit.sh" --array=1
drain
