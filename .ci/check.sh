# shellcheck shell=bash disable=SC2154
# For scripts that have a scratch folder in $work. A check that fails leaves $work/failed.

# check NAME COMMAND...: shows the command's output only if it fails.
check() {
  local log status
  log=$(mktemp -p "$work")
  (set -e; "${@:2}") >"$log" 2>&1
  status=$?
  if ((status == 0)); then
    echo "ok     $1"
  else
    echo "FAILED $1"
    tail -n 25 "$log" | sed 's/^/       | /'
    touch "$work/failed"
  fi
}
