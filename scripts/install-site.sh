#!/usr/bin/env bash
# Installs a site on Raspberry Pi OS, from a checkout or an unpacked package: sudo scripts/install-site.sh SITE.yaml
# It is safe to run again, and that is also how a version or a site.yaml is replaced on the spot.
set -euo pipefail
# shellcheck source=scripts/install-common.sh
source "$(dirname "$0")/install-common.sh"

# Gives the header's UART to the receiver. See hardware/README.md.
set_up_uart() {
  local boot=$root/boot/firmware before=$changes unit
  [[ -f $boot/config.txt ]] || boot=$root/boot
  if [[ ! -f $boot/config.txt || ! -f $boot/cmdline.txt ]]; then
    echo "There is no Raspberry Pi boot folder, so free $port of its login console yourself." >&2
    return
  fi
  if ! grep -q '^# groundwatch:' "$boot/config.txt"; then
    edit_boot_file "$boot/config.txt" "$(cat "$boot/config.txt" <(printf '\n\n') "$package/hardware/uart-config.txt")"
  fi
  edit_boot_file "$boot/cmdline.txt" "$(sed -E 's/(^| )console=(serial0|ttyAMA0|ttyS0)[^ ]*//g; s/^ +//' "$boot/cmdline.txt")"
  for unit in hciuart serial-getty@ttyAMA0 serial-getty@ttyS0; do
    systemctl --root="${root:-/}" --quiet mask "$unit.service"
  done
  ((changes == before)) || echo 'Reboot, for the UART to be free.' >&2
}

# The boot partition is FAT, which has no owners or modes to set.
edit_boot_file() {
  [[ $(cat "$1") != "$2" ]] || return 0
  [[ -e $1.before-groundwatch ]] || cp "$1" "$1.before-groundwatch"
  printf '%s\n' "$2" >"$1.new"
  sync "$1.new"
  mv "$1.new" "$1"
  did "Changed $1"
}

begin site SITE.yaml "$@"
install_node
stage_software
port=$(from_config site loadSiteConfig "$config" "
  const { dirname, join } = await import('node:path');
  if (config.dataDir !== join(dirname(file), 'data') && !/^\/var\/lib\/$name(\/|$)/.test(config.dataDir)) {
    throw new Error(file + ': dataDir: the service can write only to /var/lib/$name; give ./data, which leads there');
  }
  if (config.broker.ca && !config.broker.ca.startsWith('-----BEGIN') && !config.broker.ca.startsWith('/etc/')) {
    throw new Error(file + ': broker.ca: give the certificate itself, as provision does, or a path under /etc');
  }
  console.log(config.receiver.port);")

add_user
# What is brought to the site replaces what was sent from afar.
if activate_software; then rm -f "$state"/launcher/{current/release,next}; fi
if put "$config" "$etc/site.yaml" 640 "$gid"; then rm -f "$state"/launcher/{current/settings.json{,.spare},next}; fi
if put "$package/hardware/99-groundwatch.rules" "$root/etc/udev/rules.d/99-groundwatch.rules" && [[ -z $root ]]; then
  udevadm control --reload
  udevadm trigger --subsystem-match=tty
fi
[[ ! $port =~ ^/dev/(serial0|ttyAMA0|ttyS0)$ ]] || set_up_uart
put "$package/systemd/groundwatch-reboot.service" "$root/etc/systemd/system/groundwatch-reboot.service" || true
start_units "$name.service" groundwatch-reboot.path
echo "The site is installed. Its log: journalctl -fu $name" >&2
