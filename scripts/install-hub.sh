#!/usr/bin/env bash
# Installs a hub on Raspberry Pi OS, from a checkout or an unpacked package: sudo scripts/install-hub.sh NETWORK.yaml
# Run it again for a new version, a changed network.yaml or new credentials. It never touches the hub's data.
set -euo pipefail
# shellcheck source=scripts/install-common.sh
source "$(dirname "$0")/install-common.sh"

begin hub NETWORK.yaml "$@"
install_node
stage_software
# The files beside network.yaml that it names. Only these are copied, so no site's or operator's secret is.
needed=$(from_config network loadNetworkConfig "$config" "
  const { existsSync } = await import('node:fs');
  const { dirname, relative } = await import('node:path');
  const { dataDir, rinex } = config.hub;
  const within = (path) => relative(dirname(file), path);
  for (const path of [dataDir, rinex?.dir]) {
    if (path && !/^data(\/|$)/.test(within(path)) && !/^\/var\/lib\/$name(\/|$)/.test(path)) {
      throw new Error(file + ': the service cannot write to ' + path + '; give ./data or a folder in it');
    }
  }
  const { inputFiles } = await import(new URL('../hub/input-files.js', pathToFileURL(module)));
  for (const path of inputFiles(config)) {
    if (!existsSync(path)) throw new Error(file + ' names ' + path + ', which is not there; copy it to this machine');
    if (!within(path).startsWith('../')) console.log(within(path));
    else if (!/^\/(etc|usr|opt)\//.test(path)) throw new Error(file + ': the service cannot read ' + path + '; move it beside this file');
  }")

add_user
activate_software || true
while IFS= read -r file; do
  [[ -z $file ]] || put "${config%/*}/$file" "$etc/$file" 640 "$gid" || true
done <<<"$needed"
put "$config" "$etc/network.yaml" 640 "$gid" || true
start_units "$name.service"
echo "The hub is installed. Its log: journalctl -fu $name" >&2
