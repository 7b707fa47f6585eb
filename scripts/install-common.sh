# shellcheck shell=bash
# What install-site.sh and install-hub.sh share. Each step changes only what differs, so a second run only restarts.

readonly SYSTEM_PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
package=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
root='' config='' changes=0

fail() {
  echo "${0##*/}: $1" >&2
  exit "${2:-2}"
}

did() {
  changes=$((changes + 1))
  echo "$1" >&2
}

# begin ROLE CONFIG_NAME ARGUMENTS...: sets name, config, root, and the folders opt, etc and state.
begin() {
  name=groundwatch-$1
  local usage="usage: sudo $0 $2 [--root FOLDER]"
  shift 2
  while (($# > 0)); do
    case $1 in
      -h | --help) echo "$usage" && exit 0 ;;
      --root)
        [[ -d ${2:-} ]] || fail "--root needs a folder to install under, in place of /"
        root=$(realpath "$2")
        root=${root%/}
        shift
        ;;
      -*) fail "unknown option $1; $usage" ;;
      *)
        [[ -z $config ]] || fail "give one file; $usage"
        config=$1
        ;;
    esac
    shift
  done
  [[ -n $config ]] || fail "$usage"
  [[ -f $config ]] || fail "$config: there is no such file; check the path"
  ((EUID == 0)) || fail 'it needs root; run it with sudo'
  config=$(realpath -s "$config")
  opt=$root/opt/$name etc=$root/etc/$name state=$root/var/lib/$name
  umask 022
}

has_node() {
  command -v npm >/dev/null && node -e 'process.exit(parseInt(process.versions.node) >= 20 ? 0 : 1)' 2>/dev/null
}

install_node() {
  if [[ -z $root ]]; then
    # The service cannot see a Node in somebody's home folder.
    PATH=$SYSTEM_PATH
    if ! has_node; then
      apt-get update -qq
      DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends nodejs npm
    fi
  fi
  has_node || fail 'it needs Node 20 or later, with npm. Use Raspberry Pi OS 13 (trixie), or put a newer Node in /usr/local.'
}

# Makes the software ready beside what runs, and sets `software` to its folder. A checkout is built afresh.
stage_software() {
  local part parts=() fingerprint
  for part in package.json package-lock.json .npmrc tsconfig.json LICENSE docs hardware scripts systemd src; do
    [[ ! -e $package/$part ]] || parts+=("$part")
  done
  if [[ ! -d $package/src ]]; then
    parts+=(dist)
    # A package brings its dependencies, at the versions that were tested.
    [[ ! -d $package/node_modules || -L $package/node_modules ]] || parts+=(node_modules)
  fi
  fingerprint=$(cd "$package" && find "${parts[@]}" -type f -print0 | LC_ALL=C sort -z | xargs -0 sha256sum | sha256sum)
  software=$opt
  [[ $package != "$opt" ]] || return 0
  if [[ $(cat "$opt/.fingerprint" 2>/dev/null) == "$fingerprint" ]]; then
    # The same version is installed again only if the card has damaged it.
    if (cd "$opt" && sha256sum --check --strict --status .checksums 2>/dev/null); then return 0; fi
  fi

  software=$opt.new
  rm -rf "$software"
  mkdir -p "$software"
  trap 'rm -rf "$opt.new"' EXIT
  (cd "$package" && cp -R --no-preserve=mode "${parts[@]}" "$software")
  echo 'Fetching packages...' >&2
  (cd "$software" && fetch_packages) >&2 || fail 'the software could not be prepared (see above); nothing was installed' 1
  chmod 755 "$software"/scripts/*.sh "$software/dist/cli/main.js"
  (cd "$software" && keep_spare) || fail "cannot write $software" 1
  echo "$fingerprint" >"$software/.fingerprint"
}

# By the checksums launch-site.sh finds a damaged installation, and then it runs the spare.
keep_spare() {
  local parts=(package.json dist node_modules scripts)
  # Only what Node loads is checked, since a Pi reads it all at each start.
  find "${parts[@]}" -type f -regex '.*\.\([cm]?js\|json\|node\|sh\)' -not -path '*/@libsql/*' -print0 |
    xargs -0 sha256sum >.checksums || return 1
  [[ $name != groundwatch-site ]] || tar -c "${parts[@]}" .checksums | gzip -1 >.spare.tar.gz
}

fetch_packages() {
  local flags=(--ignore-scripts --no-audit --no-fund --loglevel=error)
  if [[ -d src ]]; then
    npm ci --include=dev "${flags[@]}" && node scripts/build.mjs && npm prune --omit=dev "${flags[@]}" && rm -r src
  else
    # This fetches only SQLite, whose binary depends on the machine. The tools of development would be looked up too.
    node -e '
      const { devDependencies, ...manifest } = require("./package.json");
      require("node:fs").writeFileSync("package.json", JSON.stringify(manifest, null, 2));' --input-type=commonjs &&
      npm install --omit=dev "${flags[@]}"
  fi
}

# from_config MODULE LOADER FILE CODE: loads FILE with the product's own reader as `config`, and runs CODE.
from_config() {
  node --input-type=module -e "
    const [module, loader, file] = process.argv.slice(1);
    const { pathToFileURL } = await import('node:url');
    const load = (await import(pathToFileURL(module)))[loader];
    try {
      const config = load(file);
      $4
    } catch (error) {
      console.error(error.message);
      process.exit(2);
    }" "$software/dist/config/$1.js" "$2" "$3"
}

# Makes the service's user and folders, and sets gid.
add_user() {
  local uid file=$root/etc/sysusers.d/$name.conf
  put <(printf '%s\n' "u $name - groundwatch /var/lib/$name" "m $name dialout") "$file" || true
  systemd-sysusers --root="${root:-/}" "$file"
  IFS=: read -r _ _ uid gid _ < <(grep "^$name:" "$root/etc/passwd")
  mkdir -p "$etc" "$state"
  chown "0:$gid" "$etc" && chmod 750 "$etc"
  chown "$uid:$gid" "$state" && chmod 700 "$state"
  # So that `dataDir: ./data` holds here too.
  ln -sfnT "../../var/lib/$name" "$etc/data"
}

# put SOURCE TARGET [MODE GROUP]: copies in one rename. False if the target was the same already.
put() {
  local draft=$2.new
  (mkdir -p "${2%/*}" && umask 077 && cat -- "$1" >"$draft") || fail "cannot write $2" 1
  if cmp -s "$draft" "$2"; then
    rm "$draft"
    return 1
  fi
  (chgrp "${4:-0}" "$draft" && chmod "${3:-644}" "$draft" && sync "$draft" && mv "$draft" "$2") ||
    fail "cannot write $2" 1
  did "Wrote $2"
}

# False if this version was there already.
activate_software() {
  [[ $software != "$opt" ]] || return 1
  rm -rf "$opt.old"
  [[ ! -d $opt ]] || mv "$opt" "$opt.old"
  mv "$software" "$opt" || fail "cannot write $opt" 1
  rm -rf "$opt.old"
  sync -f "$opt"
  software=$opt
  mkdir -p "$root/usr/local/bin"
  ln -sfnT "../../../opt/$name/dist/cli/main.js" "$root/usr/local/bin/groundwatch"
  did "Installed $opt"
}

# Installs, enables and starts the given units, of which the first is the service.
start_units() {
  local unit
  for unit in "$@"; do put "$package/systemd/$unit" "$root/etc/systemd/system/$unit" || true; done
  put "$package/systemd/hardware-watchdog.conf" "$root/etc/systemd/system.conf.d/groundwatch.conf" || true
  systemctl --root="${root:-/}" --quiet enable "$@"
  if [[ -z $root ]]; then
    systemctl daemon-reexec
    # Also when no file was copied, since one may have been edited in place.
    systemctl stop "$1"
    systemctl start "$@" || fail "$1 did not start; see why with: journalctl -u $1 -n 30" 1
  fi
  ((changes > 0)) || echo 'No file has changed.' >&2
}
