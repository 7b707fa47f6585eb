#!/usr/bin/env bash
# Installs the committed project as a user would, from npm pack's tarball and from a git URL, outside the checkout and
# with no compiler on the PATH. Each installation must run `demo` and `process`, serve as a library, and hold
# only the versions of package-lock.json. With a folder as argument, the Node in it must run `process` and `replay` too.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
other_node=${1:+$(realpath "$1")}
work=$(mktemp -d)
demo=
trap '[[ -z $demo ]] || kill "$demo" 2>/dev/null; wait; rm -rf "$work"' EXIT

mkdir "$work/bin"
for tool in node npm git sh env sed uname basename dirname; do
  ln -s "$(command -v "$tool")" "$work/bin/$tool"
done
bare() { PATH="$work/bin" "$@"; }

fail() {
  echo "check-install: $1" >&2
  exit 1
}

check_process() {
  bare "$1" simulate --out simulated >/dev/null
  bare "$1" process simulated/network.yaml --out results
  grep -q ',fixed,' results/HKKT.csv || fail 'process fixed no epoch'
  [[ -s results/report.html ]] || fail 'process wrote no report'
}

check_demo() {
  : >demo.log
  PATH="$work/bin" "$1" demo --no-open >demo.log 2>&1 &
  demo=$!
  for _ in $(seq 240); do
    if grep -q 'HKLT.*fixed' demo.log || ! kill -0 "$demo" 2>/dev/null; then break; fi
    sleep 0.5
  done
  grep -q 'HKLT.*fixed' demo.log || fail "the demo showed no fixed position: $(cat demo.log)"
  node -e 'const page = await fetch(process.argv[1]); process.exit(page.ok ? 0 : 1)' --input-type=module \
    "$(grep -o -m 1 'http://127.0.0.1:[0-9]*' demo.log)" || fail 'the demo serves no dashboard'
  kill "$demo"
  wait "$demo" || fail "the demo did not stop cleanly: $(cat demo.log)"
  demo=
}

# Every installed package, at whatever depth, must be one that the lock file has.
check_versions() {
  node --input-type=commonjs -e '
    const named = (file) => Object.entries(require(file).packages)
      .filter(([path]) => path !== "" && !path.endsWith("node_modules/groundwatch"))
      .map(([path, { version }]) => path.split("node_modules/").at(-1) + "@" + version);
    const [locked, installed] = process.argv.slice(1).map(named);
    const strays = installed.filter((each) => !locked.includes(each));
    console.log(installed.length, "packages; not as locked:", strays);
    process.exit(installed.length > 0 && strays.length === 0 ? 0 : 1);
  ' "$work/clone/package-lock.json" "$PWD/node_modules/.package-lock.json" || fail 'the versions are not pinned'
}

check_other_node() {
  local main=$PWD/node_modules/groundwatch/dist/cli/main.js command
  echo "Running on Node $("$other_node/node" --version)"
  "$other_node/node" "$main" simulate --out short --hours 0.25 >/dev/null
  for command in process replay; do
    PATH="$other_node:$work/bin" node "$main" "$command" short/network.yaml --out "$command"
    grep -q ',fixed,' "$command/HKKT.csv" || fail "$command fixed no epoch on that Node"
  done
}

check() {
  echo "Installing from $1"
  mkdir "$work/$1"
  cd "$work/$1"
  echo '{ "private": true }' >package.json
  bare npm install --no-audit --no-fund --prefer-offline --loglevel=error "$2"
  check_versions
  check_process "$PWD/node_modules/.bin/groundwatch"
  check_demo "$PWD/node_modules/.bin/groundwatch"
  bare node --input-type=module -e "import { Engine, readRecording } from 'groundwatch'"
  [[ -s node_modules/groundwatch/dist/index.d.ts ]] || fail 'the package has no types'
}

git clone --quiet "$checkout" "$work/clone"
(cd "$work/clone" && bare npm pack --prefer-offline --loglevel=error --pack-destination "$work" >/dev/null)
check tarball "$work"/groundwatch-*.tgz
check git "git+file://$work/clone"
[[ -z $other_node ]] || check_other_node
echo 'Both installations work.'
