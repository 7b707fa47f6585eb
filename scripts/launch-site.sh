#!/usr/bin/env bash
# Runs a site, and takes back a new version or configuration that does not prove itself.
# No update replaces this file. To roll back it only renames and removes, so that works on a full disk.
#
# STATE/current and STATE/next link to slots (see src/site/maintenance/slots.ts). A slot may hold `release`, a link to
# the software to run in place of the installed one. `next` is renamed `trial` as it starts, and the site renames that
# `current` once it has reached the hub. A `trial` still there when the site ends, or when its time is up, has failed.
# A release that has passed its trial, and later fails twice running at its start, gives way to the installed software.
set -u

if (($# != 2)); then
  echo "usage: launch-site.sh SITE.yaml STATE_FOLDER" >&2
  exit 2
fi
config=$1
mkdir -p "$2" && state=$(cd "$2" && pwd) || exit 1
installed=$(cd "$(dirname "$0")/.." && pwd)

readonly RESTART_CODE=75 STOP_GRACE_S=10 KEPT_LINES=12 START_S=60
child='' stopping='' rollback='' fallback='' failed_starts=0 checked='' spare=''
trap 'stopping=1; [[ -z $child ]] || kill "$child" 2>/dev/null' TERM INT
# The site, not this shell, feeds systemd's watchdog.
unset WATCHDOG_PID
exec 3>&1

# Bash's SECONDS follows the wall clock, which jumps by years on a Pi.
read_uptime() {
  read -r uptime_s _ </proc/uptime
  uptime_s=${uptime_s%.*}
}

is_sound() {
  (cd "$1" && sha256sum --check --strict --status .checksums) 2>/dev/null
}

# If the card has damaged the installed software, puts the installer's spare copy in its place. Sets installed and spare.
check_installed() {
  [[ -z $checked && -f $installed/.spare.tar.gz ]] || return 0
  checked=1
  local copy=$state/installed
  if is_sound "$installed"; then
    rm -rf "$copy"
  elif is_sound "$copy" || { rm -rf "$copy" && mkdir "$copy" && tar -xzf "$installed/.spare.tar.gz" -C "$copy"; }; then
    echo "groundwatch: $installed is damaged, so its spare copy runs" >&2
    installed=$copy spare=1
  fi
}

# Runs the slot $1 to its end, passing its log on. Sets release, code, ran_s, overdue and last_lines.
run_slot() {
  local slot=$state/$1 line log started_s status
  if [[ -L $slot/release && ($1 == trial || -z $fallback) ]]; then
    release=$slot/release
  else
    check_installed
    release=$installed
  fi
  read_uptime
  started_s=$uptime_s overdue='' last_lines=()
  exec {log}< <(
    GROUNDWATCH_STATE=$state GROUNDWATCH_SLOT=$1 GROUNDWATCH_ROLLBACK=$rollback \
      GROUNDWATCH_FALLBACK=$fallback GROUNDWATCH_SPARE=$spare \
      exec node "$release/dist/cli/main.js" site "$config" 2>&1 >&3
  )
  child=$!
  [[ -z $stopping ]] || kill "$child"
  while true; do
    IFS= read -r -t 1 -u "$log" line
    status=$?
    if ((status == 0)); then
      printf '%s\n' "$line" >&2
      last_lines+=("${line:0:300}")
      ((${#last_lines[@]} <= KEPT_LINES)) || last_lines=("${last_lines[@]:1}")
    else
      printf '%s' "$line" >&2
      ((status > 128)) || break
    fi
    [[ -L $state/trial ]] || continue
    read_uptime
    if ((uptime_s - started_s > trial_s + STOP_GRACE_S)); then
      kill -KILL "$child" 2>/dev/null
    elif [[ -z $overdue ]] && ((uptime_s - started_s > trial_s)); then
      overdue=1
      kill "$child" 2>/dev/null
    fi
  done
  exec {log}<&-
  wait "$child"
  code=$?
  child=''
  read_uptime
  ran_s=$((uptime_s - started_s))
}

if [[ -L $state/trial ]]; then
  rm -f "$state/trial"
  rollback='its trial was cut short by a power cut, a stop or the watchdog'
fi

while true; do
  guarding=''
  if [[ -L $state/next ]] && mv -T "$state/next" "$state/trial"; then
    trial_s=$(cat "$state/trial/seconds" 2>/dev/null)
    [[ $trial_s =~ ^[1-9][0-9]*$ ]] || trial_s=600
    # The slot `guard` is no new version: it checks the files of the current one, and then asks for a restart.
    [[ $(readlink "$state/trial") != guard ]] || guarding=1
    [[ -n $guarding ]] || rollback='' fallback='' failed_starts=0
    run_slot trial
  else
    run_slot current
  fi
  [[ -z $stopping ]] || exit "$code"
  if [[ -L $state/trial ]]; then
    rm -f "$state/trial" "$state/next"
    rollback="it ended with exit code $code"
    [[ -z $overdue ]] || rollback="it did not reach the hub and prove itself within $trial_s s"
    echo "groundwatch: rolling back, since $rollback" >&2
    ((${#last_lines[@]} == 0)) || rollback+=$(printf '\n%s' '' 'Its last log lines:' "${last_lines[@]}")
  elif ((code == RESTART_CODE)) || [[ -n $overdue ]]; then
    [[ -n $guarding ]] || rollback='' failed_starts=0
  else
    # For `ctl logs`, once systemd has started the site again.
    ((code == 0)) || printf '%s\n' "${last_lines[@]}" "An earlier run ended here, with exit code $code." >"$state/crash.log"
    [[ $release != "$installed" ]] && ((ran_s < START_S)) || exit "$code"
    if ((++failed_starts >= 2)); then
      fallback="the updated one ended at its start, with exit code $code"
      echo "groundwatch: running the installed version, since $fallback" >&2
    fi
  fi
done
