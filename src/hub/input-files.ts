// The files that a hub reads at its start, for scripts/install-hub.sh to copy beside the installed network.yaml.
import { dirname, resolve, sep } from 'node:path';
import type { ChannelConfig } from '../config/channels.js';
import type { NetworkConfig } from '../config/network.js';
import type { Secret } from '../config/secret.js';
import { InputError } from '../errors.js';
import { expandPaths } from '../files/wildcards.js';
import { worldFileOf } from './http/picture.js';

const pathOf = (secret: Secret | undefined): string | undefined =>
  secret && 'path' in secret ? secret.path : undefined;

function filesOf(channel: ChannelConfig): (string | undefined)[] {
  if (channel.kind === 'email') return [pathOf(channel.login?.password), channel.ca];
  if (channel.kind === 'http') return [pathOf(channel.login?.password), pathOf(channel.token)];
  if (channel.kind === 'telegram') return [pathOf(channel.token)];
  return [pathOf(channel.url), pathOf(channel.token)];
}

/** A hub starts without its navigation files, so only those that are there, and beside network.yaml, are given. */
function navigationAtHand({ navigation, path }: NetworkConfig): string[] {
  const folder = dirname(resolve(path)) + sep;
  return navigation
    .filter((pattern) => pattern.startsWith(folder))
    .flatMap((pattern) => {
      try {
        return expandPaths([pattern], path);
      } catch (error) {
        if (error instanceof InputError) return [];
        throw error;
      }
    });
}

/** Absolute paths, which need not exist. */
export function inputFiles(config: NetworkConfig): string[] {
  const { map } = config;
  const { mqtt, http, notify } = config.hub;
  const paths = [
    config.tablePath,
    ...config.stations.flatMap(({ source }) => (source?.kind === 'ntrip' ? [source.passwordFile, source.ca] : [])),
    ...expandPaths(config.antex, `${config.path}: antex`),
    ...navigationAtHand(config),
    map?.image,
    map && !map.points ? worldFileOf(map) : undefined,
    ...(mqtt.kind === 'embedded' ? [mqtt.credentials, mqtt.tls?.cert, mqtt.tls?.key] : [mqtt.passwordFile, mqtt.ca]),
    http.tokenFile,
    ...(http.tokens ?? []).map(({ token }) => pathOf(token)),
    ...notify.routes.flatMap(({ channel }) => filesOf(channel)),
  ];
  return paths.filter((path) => path !== undefined);
}
