/** Every topic of the MQTT contract. docs/topics.md describes the payloads. */
const ROOT: string = 'groundwatch/v1';

/** A site, under the network that its site.yaml names. */
export interface SiteAddress {
  network: string;
  station: string;
}

/** A name as one topic level. What MQTT reserves or forbids is percent-encoded, so a name is never a wildcard. */
function topicLevel(name: string): string {
  return name.replace(/[%/+#\p{Cc}]/gu, encodeURIComponent);
}

function nameOf(level: string): string | undefined {
  try {
    const name = decodeURIComponent(level);
    return name !== '' && topicLevel(name) === level ? name : undefined;
  } catch {
    return undefined;
  }
}

/** `groundwatch/v1/<network>/<levels...>` */
export function networkTopic(network: string, ...levels: string[]): string {
  return [ROOT, ...[network, ...levels].map(topicLevel)].join('/');
}

/** `groundwatch/v1/<network>/site/<station>/<levels...>`: all that a site sends or hears lies below its own name. */
export function siteTopic(site: SiteAddress, ...levels: string[]): string {
  return networkTopic(site.network, 'site', site.station, ...levels);
}

/** The filter for one kind of message from every site of a network. */
export function everySiteFilter(network: string, ...levels: string[]): string {
  return [networkTopic(network, 'site'), '+', ...levels.map(topicLevel)].join('/');
}

export function dataTopic(site: SiteAddress): string {
  return siteTopic(site, 'data');
}

/** Where the hub of `hubNetwork` answers. A site that serves several networks hears one such topic for each. */
export function ackTopic(site: SiteAddress, hubNetwork: string): string {
  return siteTopic(site, 'ack', hubNetwork);
}

export function healthTopic(site: SiteAddress): string {
  return siteTopic(site, 'health');
}

/** The inverse of `siteTopic`; undefined for any other topic. */
export function parseSiteTopic(topic: string): (SiteAddress & { levels: string[] }) | undefined {
  if (!topic.startsWith(`${ROOT}/`)) return undefined;
  const parts = topic.slice(ROOT.length + 1).split('/');
  const names = parts.flatMap((part) => nameOf(part) ?? []);
  const [network, kind, station, ...levels] = names;
  return names.length === parts.length && kind === 'site' && levels.length > 0
    ? { network, station, levels }
    : undefined;
}
