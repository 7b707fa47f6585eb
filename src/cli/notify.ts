import type { Command } from 'commander';
import { suggest } from '../config/forgive.js';
import { loadNetworkConfig } from '../config/network.js';
import type { RouteConfig } from '../config/notify.js';
import { InputError } from '../errors.js';
import { routesOf } from '../hub/notify/routing.js';
import { tryRoute } from '../hub/notify/trial.js';

interface Options {
  test?: boolean;
  route?: string;
}

export function define(command: Command): void {
  command
    .argument('<network.yaml>', 'the network, with its routes under hub.notify')
    .option('--test', 'send a test message through each route')
    .option('--route <name>', 'only this route')
    .action(run);
}

function described({ channel, level, stations, escalation, report }: RouteConfig): string {
  const parts = [
    channel.kind === 'email' ? `email to ${channel.to.join(', ')}` : channel.kind,
    { info: 'all levels', warning: 'warning and critical', critical: 'critical only' }[level],
    stations?.join(', ') ?? 'all stations',
    escalation && 'second list',
    report && `${report} report`,
  ];
  return parts.filter(Boolean).join('; ');
}

async function run(path: string, { test, route: only }: Options): Promise<void> {
  const config = loadNetworkConfig(path);
  const all = routesOf(config.hub);
  if (all.length === 0) throw new InputError(`${path}: nobody is told of alarms; add routes under hub.notify.routes`);
  const routes = all.filter(({ name }) => name.toLowerCase() === (only ?? name).toLowerCase());
  const names = all.map(({ name }) => name);
  if (routes.length === 0) throw new InputError(`there is no route "${only}"; ${suggest(only ?? '', names)}`);
  const failures = test ? await Promise.all(routes.map((route) => tryRoute(config, route))) : [];
  const width = Math.max(...names.map(({ length }) => length));
  for (const [index, route] of routes.entries()) {
    const outcome = failures[index] ? `FAILED: ${failures[index]}` : 'sent';
    process.stdout.write(
      `${route.name.padEnd(width)}  ${test ? `${outcome}  (${described(route)})` : described(route)}\n`,
    );
  }
  if (failures.some(Boolean)) process.exitCode = 1;
}
