import { join } from 'node:path';
import type { NetworkConfig } from '../../config/network.js';
import { type RouteConfig, WEBHOOK_ROUTE } from '../../config/notify.js';
import { messageOf } from '../../errors.js';
import type { AlarmEvent } from '../../monitor/alarms.js';
import type { Mute } from '../http/operators.js';
import { hasLiveResults, mutesOf, snapshotOf } from '../http/state.js';
import type { HubStatus, HubView } from '../http/view.js';
import { monotonicMs } from '../log.js';
import type { ReportMaker } from '../reports.js';
import type { ActionRequest, OperatorAction } from '../store/actions.js';
import { openChannel } from './channels/open.js';
import { HealthRules } from './health.js';
import { Heartbeat } from './heartbeat.js';
import { Notices } from './notice.js';
import { LastingProblems, type Problem, problemIn } from './problems.js';
import { Reminders } from './reminders.js';
import { ReportMail } from './report-mail.js';
import { type Pace, Route, USUAL_PACE } from './route.js';
import { type Dispatch, isCovered, isFor, routesOf } from './routing.js';

const REVIEW_MS: number = 1000;
/** A route that fails is told of once this many of its first waits have passed: that is at its fifth try. */
const ROUTE_PATIENCE: number = 15;

/** Tells people of alarms and of lasting problems, through every route that they are meant for. */
export class Notifier {
  private readonly routes: Map<RouteConfig, Route>;
  private readonly notices: Notices;
  private readonly reminders: Reminders;
  private readonly lasting: LastingProblems;
  private readonly health: HealthRules;
  private readonly heartbeat?: Heartbeat;
  private readonly stationIds: ReadonlySet<string>;
  private mutes: ReadonlyMap<string, Mute> = new Map();
  private mail?: ReportMail;
  private unhealthy: Problem[] = [];
  private timer?: NodeJS.Timeout;
  private reviewing?: Promise<void>;

  constructor(
    private readonly config: NetworkConfig,
    private readonly warn: (text: string) => void,
    private readonly pace: Pace = USUAL_PACE,
  ) {
    const { dataDir, notify, health, heartbeat } = config.hub;
    const folder = join(dataDir, 'notify');
    const opened = routesOf(config.hub).map((route) => {
      const isWebhook = route.name === WEBHOOK_ROUTE;
      const warnOf = (text: string): void => warn(`${isWebhook ? 'webhook' : `route ${route.name}`}: ${text}`);
      const path = isWebhook ? join(dataDir, 'webhook.json') : join(folder, `route-${route.name.toLowerCase()}.json`);
      return { route, path, warnOf, channel: openChannel(route) };
    });
    this.stationIds = new Set(config.stations.map(({ id }) => id));
    this.notices = new Notices(config);
    const isMuted = (station: string): boolean => this.isMuted([station]);
    this.reminders = new Reminders(notify, this.notices, isMuted, join(folder, 'reminders.json'), warn);
    this.lasting = new LastingProblems(join(folder, 'problems.json'), warn);
    this.health = new HealthRules(health, notify.problemsAfterMs);
    this.heartbeat = heartbeat && new Heartbeat(heartbeat);
    this.routes = new Map(
      opened.map(({ route, channel, path, warnOf }) => [route, new Route(channel, path, warnOf, pace)]),
    );
  }

  /** The alarms are in the routes' queues, on disk, when this returns. */
  tell(events: readonly AlarmEvent[]): void {
    this.dispatch(this.reminders.take(events, Date.now()));
  }

  /** Starts to look at the hub each second. Gives the same hub, with the notifier's problems and metrics, and its actions told. */
  async watch(view: HubView): Promise<HubView> {
    this.mutes = await mutesOf(view, [...this.stationIds]);
    this.timer = setInterval(
      () => {
        this.reviewing ??= this.review(view)
          .catch((error) => this.warn(`cannot look for reminders and problems: ${messageOf(error)}`))
          .finally(() => {
            this.reviewing = undefined;
          });
      },
      Math.min(REVIEW_MS, this.pace.retryMs),
    );
    const status = async (): Promise<HubStatus> => {
      const own = await view.status();
      const problems = [...own.problems, ...this.problems().map(({ text }) => text)];
      return { ...own, problems, metrics: [...own.metrics, ...this.metrics()] };
    };
    const act = async (request: ActionRequest): Promise<OperatorAction> => {
      const action = await view.act(request);
      // An acknowledgement comes through `tell`, as a change of its alarm.
      if (action.kind !== 'acknowledge') this.dispatch([{ notice: this.notices.action(action), lists: ['duty'] }]);
      this.mutes = await mutesOf(view, [...this.stationIds]);
      return action;
    };
    // Its other members may be getters, which a copy would freeze.
    return Object.assign(Object.create(view), { status, act });
  }

  /** From now on, the routes that ask for a report get it. */
  mailReports(make: ReportMaker): void {
    const { name: network, timeZone: zone = 'UTC', hub } = this.config;
    this.mail = new ReportMail(
      { network, zone, folder: join(hub.dataDir, 'notify'), notices: this.notices, make },
      this.warn,
    );
  }

  /** Where the dashboard listens. `hub.url` comes before it. */
  linkTo(url: string | undefined): void {
    this.notices.dashboardUrl = this.config.hub.url ?? url;
  }

  /** Before the hub stops. It may still raise alarms while it does. */
  async unwatch(): Promise<void> {
    clearInterval(this.timer);
    await this.reviewing;
  }

  /** What still waits is sent after the next start. */
  async stop(): Promise<void> {
    await this.unwatch();
    await Promise.all([...this.routes.values(), this.heartbeat].map((part) => part?.stop()));
  }

  private async review(view: HubView): Promise<void> {
    const snapshot = await snapshotOf(view);
    const { problemsAfterMs } = this.config.hub.notify;
    this.unhealthy = this.health.review(snapshot.stations);
    const hubs = snapshot.status.problems.map((text) => problemIn(text, this.stationIds, problemsAfterMs));
    const isMuted = ({ stations }: Problem): boolean => this.isMuted(stations);
    const { begun, ended } = this.lasting.review([...hubs, ...this.problems()], monotonicMs(), isMuted);
    this.dispatch([
      ...this.reminders.review(snapshot.overview, Date.now()),
      ...begun.map((problem) => this.problemDispatch(problem, 'raised')),
      ...ended.map((problem) => this.problemDispatch(problem, 'cleared')),
    ]);
    if (hasLiveResults(view, snapshot) && this.canDeliver()) this.heartbeat?.beat();
    for (const rhythm of new Set([...this.routes.keys()].flatMap(({ report }) => report ?? []))) {
      void this.mail?.sendIfDue(rhythm, Date.now(), (notice) => {
        for (const [{ report }, route] of this.routes) if (report === rhythm) route.send([notice]);
      });
    }
  }

  private dispatch(dispatches: readonly Dispatch[]): void {
    for (const [config, route] of this.routes) {
      route.send(dispatches.filter((each) => isFor(config, each, this.config.hub)).map(({ notice }) => notice));
    }
    this.reminders.save();
    this.lasting.save();
  }

  private problemDispatch({ rule, text, level, stations, route }: Problem, state: 'raised' | 'cleared'): Dispatch {
    const station = stations.length === 1 ? stations[0] : '';
    const what = { problem: 'a problem', route: `a problem of the route ${route}` }[rule] ?? `the ${rule} problem`;
    const fields = { kind: 'problem', state, level, station, rule, message: text } as const;
    const notice = this.notices.other(fields, `${what} ${state === 'raised' ? 'has lasted' : 'has ended'}`);
    return { notice, lists: ['duty'], stations, aboutRoute: route };
  }

  /** What names no station is never muted. */
  private isMuted(stations: readonly string[]): boolean {
    return stations.length > 0 && stations.every((id) => (this.mutes.get(id)?.untilUnixMs ?? 0) > Date.now());
  }

  private canDeliver(): boolean {
    const working = [...this.routes].flatMap(([config, { failure }]) => (failure ? [] : config));
    return [...this.routes.keys()].every((config) => isCovered(config, working, [...this.stationIds]));
  }

  private problems(): Problem[] {
    const patienceMs = ROUTE_PATIENCE * this.pace.retryMs;
    const ofRoutes = [...this.routes].flatMap(([{ name }, { failure, loss, waiting, channel }]) => {
      const title = name === WEBHOOK_ROUTE ? 'the webhook' : `the route ${name}`;
      const common = { rule: 'route', level: 'warning' as const, stations: [], route: name, endsAfterMs: patienceMs };
      const failing = `${title} fails: ${failure}; messages that wait for it: ${waiting}`;
      return [
        ...(failure ? [{ ...common, key: `route/${name}`, text: failing, afterMs: patienceMs }] : []),
        ...(channel.caveat
          ? [{ ...common, key: `caveat/${name}`, text: `${title}: ${channel.caveat}`, afterMs: 0 }]
          : []),
        ...(loss ? [{ ...common, key: `loss/${name}`, text: `${title} gave up ${loss}`, afterMs: 0 }] : []),
      ];
    });
    const others = [this.heartbeat?.problem, this.mail?.problem].flatMap((text) =>
      text ? problemIn(text, new Set(), this.config.hub.notify.problemsAfterMs) : [],
    );
    return [...ofRoutes, ...this.unhealthy, ...others];
  }

  private metrics(): HubStatus['metrics'] {
    const routes = [...this.routes];
    const ofRoutes = routes.flatMap(([{ name: route }, { failure, waiting, delivered }]) =>
      [
        { name: 'route_failing', help: '1 while its last try has failed', value: Number(failure !== undefined) },
        { name: 'route_waiting', help: 'Messages that wait for the route', value: waiting },
        { name: 'route_delivered_total', help: 'Messages that its service has taken', value: delivered },
      ].map((metric) => ({ ...metric, labels: { route } })),
    );
    const webhook = routes.find(([{ name }]) => name === WEBHOOK_ROUTE)?.[1];
    return [
      ...ofRoutes,
      { name: 'webhook_waiting', help: 'Alarms that wait for the webhook', value: webhook?.waiting ?? 0 },
      { name: 'heartbeats_total', help: 'Heartbeats that were answered', value: this.heartbeat?.answered ?? 0 },
    ];
  }
}
