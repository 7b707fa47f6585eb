import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadNetworkConfig } from '../../../src/config/network.js';
import { digestOf, plainText } from '../../../src/hub/notify/digest.js';
import { Notices } from '../../../src/hub/notify/notice.js';
import { tryRoute } from '../../../src/hub/notify/trial.js';
import { createAuthority, issueBrokerCertificate } from '../../../src/link/certificates.js';
import { runCli, until } from '../../support/cli.js';
import { alarm, withNotifier, writeConfig } from './rig.js';
import { withServices } from './services.js';

const allGot = (services, count, names = Object.keys(services.routes)) =>
  until(`${count} at each service`, () => names.every((name) => services.got(name).length >= count));

test('each service gets the label, the value, the limit, local time and a link', () =>
  withServices((services) =>
    withNotifier(writeConfig({ notify: { routes: services.routes } }), async ({ tell, warnings }) => {
      tell(alarm('SLIP'));
      await allGot(services, 1);
      for (const name of Object.keys(services.routes)) {
        const [{ read }] = services.got(name);
        assert.match(read, 'CRITICAL hill: Toe (SLIP): step raised', name);
        assert.match(read, /31\.2 (±|\+\/-) 1\.8 mm \(limit 20 mm\), at 2024-10-11 01:59:42 \+02:00/, name);
        assert.match(read, 'https://hub.example.org/#station=SLIP', name);
      }
      assert.equal([services.got('ntfy')[0].json.priority, warnings], [5, []]);
    }),
  ));

test("users' text stays text: it pings nobody, and makes no header, link or field", () =>
  withServices((services) => {
    const label = '<!channel> @everyone [a](b) "&To=1';
    const hub = { webhook: `${services.url}/webhook`, notify: { routes: services.routes } };
    return withNotifier(writeConfig(hub, label), async ({ tell }) => {
      const by = 'x\r\nBcc: spy@example.org';
      tell(alarm('SLIP', { rule: '<!here>', acknowledged: { gpsMs: 0, by, comment: '<@U1>\n@someone {{id}}' } }));
      await allGot(services, 1, [...Object.keys(services.routes), 'webhook']);
      for (const name of Object.keys(services.routes)) {
        const [{ read, pings }] = services.got(name);
        assert.not.ok(pings, name);
        for (const text of [label, 'by x Bcc: spy@example.org', '<@U1> @someone {{id}}'])
          assert.ok(read.includes(text), `${name}: ${read}`);
      }
      const [{ headers, to }] = services.got('email');
      assert.equal([headers.filter((line) => /^bcc/i.test(line)), to], [[], ['duty@example.org']]);
      assert.not.match(services.got('webhook')[0].read, '<!here>');
    });
  }));

test('a burst of 300 is one digest within each limit, led by the one critical alarm', () =>
  withServices((services) =>
    withNotifier(writeConfig({ notify: { routes: services.routes } }, 'é<>_'.repeat(15)), async ({ tell, view }) => {
      for (let index = 0; index < 299; index += 23) {
        tell(...Array.from({ length: 23 }, (_, each) => alarm(`S${index + each}`, { level: 'warning' })));
      }
      tell(alarm('SLIP'));
      await allGot(services, 1);
      const waiting = async () =>
        (await view.status()).metrics.filter(({ name, value }) => /waiting/.test(name) && value);
      await until('empty queues', async () => (await waiting()).length === 0);
      for (const name of Object.keys(services.routes)) {
        assert.is(services.got(name).length, 1, name);
        assert.match(
          services.got(name)[0].read,
          /^CRITICAL hill: .*\(SLIP\): step raised, and 299 more[\s\S]*31\.2/,
          name,
        );
      }
      assert.is(services.got('email')[0].read.match(/step raised:/g).length, 300);
      assert.match(services.got('slack')[0].read, /S297, S298/);
    }),
  ));

test('a digest fits any limit that a route may have, and always starts with the most urgent', () => {
  const notices = new Notices({ name: 'hill', stations: [] });
  notices.dashboardUrl = 'https://hub.example.org';
  const events = fc.array(fc.string({ unit: 'grapheme', maxLength: 300, size: 'max' }), {
    minLength: 0,
    maxLength: 20,
  });
  const fitting = fc.property(events, fc.integer({ min: 70, max: 3000 }), (messages, limit) => {
    const lesser = messages.map((message, index) => alarm(`S${index}`, { message, level: 'info' }));
    const all = [...lesser, alarm('SLIP')].map((event) => notices.alarm(event));
    const text = plainText(digestOf(all, (digest) => plainText(digest).length <= limit));
    return text.length <= limit && text.startsWith('CRITICAL hill: SLIP: step raised') && text.isWellFormed();
  });
  fc.assert(fitting, { seed: 1, numRuns: 100 });
});

test('a pause that a service asks for is kept, even for a new alarm, and nothing is lost', () =>
  withServices((services) => {
    const names = ['slack', 'discord', 'telegram', 'ntfy', 'teams'];
    const routes = Object.fromEntries(names.map((name) => [name, services.routes[name]]));
    return withNotifier(writeConfig({ notify: { routes } }), async ({ tell }) => {
      for (const name of names) services.answers[name] = 'pause';
      tell(alarm('SLIP'));
      await until('the refusals', () => names.every((name) => services.tries(name).length > 0));
      tell(alarm('ROCK'));
      const readAt = (name) =>
        services
          .got(name)
          .map(({ read }) => read)
          .join();
      await until('both', () => names.every((name) => /SLIP[\s\S]*ROCK/.test(readAt(name))));
      for (const name of names.slice(0, 4)) {
        const [first, second] = services.tries(name);
        assert.ok(second.atMs - first.atMs >= 990, name);
      }
    });
  }));

test("a request of the user's own is escaped for each place, and an answer of 200 may be a failure", () =>
  withServices(({ url, got }) => {
    const routes = {
      get: { http: { url: `${url}/get?to=1&m={{ text }}`, headers: { 'X-Key': 'k' }, maxLength: 160 } },
      json: { http: { url: `${url}/json`, body: '{"m": "{{title}}", "at": "{{station}}"}', token: 't' } },
      xml: { http: { url: `${url}/xml`, method: 'put', body: '<m>{{title}}</m>' } },
      liar: { http: { url: `${url}/liar?m={{text}}`, expect: 'queued' } },
    };
    return withNotifier(writeConfig({ notify: { routes } }, 'a"&<\\#b'), async ({ tell, view }) => {
      tell(alarm('SLIP'));
      await until('all', () => Object.keys(routes).every((name) => got(name).length > 0));
      const title = 'CRITICAL hill: a"&<\\#b (SLIP): step raised';
      const [[query], [json], [xml]] = [got('get'), got('json'), got('xml')];
      const sms = query.url.searchParams.get('m');
      assert.ok(sms.startsWith(title) && sms.length <= 160 && sms.includes('limit 20 mm'), sms);
      assert.equal([query.method, query.headers['x-key'], json.headers.authorization], ['GET', 'k', 'Bearer t']);
      assert.equal(json.json, { m: title, at: 'SLIP' });
      assert.equal([xml.method, xml.body], ['PUT', '<m>CRITICAL hill: a&#34;&#38;&#60;\\#b (SLIP): step raised</m>']);
      await until('the problem', async () => /liar fails: .*"queued"/.test((await view.status()).problems.join()));
    });
  }));

test('mail goes over TLS, from the start or by STARTTLS, and only to a server whose certificate is trusted', async () => {
  const authority = createAuthority();
  const identity = issueBrokerCertificate(['127.0.0.1'], authority.key);
  for (const secure of [true, false]) {
    const tryBoth = async ({ routes, got }) => {
      const email = {
        ...routes.email.email,
        server: routes.email.email.server.replace('smtp', secure ? 'smtps' : 'smtp'),
      };
      const path = writeConfig({
        notify: { routes: { trusting: { email: { ...email, ca: 'ca.pem' } }, wary: { email } } },
      });
      writeFileSync(join(dirname(path), 'ca.pem'), authority.cert);
      const config = loadNetworkConfig(path);
      const failures = await Promise.all(config.hub.notify.routes.map((route) => tryRoute(config, route)));
      assert.equal(failures, [undefined, "the mail server's certificate is not trusted; see ca"]);
      assert.equal(
        got('email').map((mail) => mail.secure),
        [true],
      );
    };
    await withServices(tryBoth, { ...identity, secure, disabledCommands: [], allowInsecureAuth: false });
  }
});

test('notify --test tries every route, says what to mend, and quotes no secret', () =>
  withServices(async (services) => {
    const { email, telegram } = services.routes;
    const routes = {
      ...services.routes,
      filed: { slack: { urlFile: 'slack.txt' } },
      login: { email: { ...email.email, password: 'wrong-secret' } },
      gone: { email: { ...email.email, to: 'gone@example.org; duty@example.org' } },
      chat: { telegram: { ...telegram.telegram, chat: '5' } },
      absent: { discord: { urlFile: 'absent.txt' } },
    };
    const path = writeConfig({ webhook: `${services.url}/webhook`, notify: { routes } });
    writeFileSync(join(dirname(path), 'slack.txt'), `\ufeff${services.url}/slack/secret\r\n`);
    const { code, stdout } = await runCli(['notify', path, '--test']);
    assert.equal([code, stdout.match(/ sent /g).length, stdout.includes('secret')], [1, 9, false]);
    const mends = [
      /login .*refused the login/,
      /gone .*recipient gone@/,
      /chat .*chat not found/,
      /absent .*absent\.txt/,
    ];
    for (const mend of mends) assert.match(stdout, mend);
    assert.match(services.got('teams')[0].read, 'This is a test of the route teams');
  }));

test("the manual's example is a configuration, and slips in a route are named", () => {
  const path = writeConfig({});
  const [, example] = /```yaml\n([\s\S]*?)```/.exec(
    readFileSync(new URL('../../../docs/notifications.md', import.meta.url), 'utf8'),
  );
  writeFileSync(path, `name: paris\nstations: { SMNE: { role: fiducial }, mlvl: { role: inner } }\n${example}`);
  const { notify, health, heartbeat } = loadNetworkConfig(path).hub;
  assert.equal(
    [notify.routes.length, notify.routes[2].stations, health.length, heartbeat.everyMs],
    [5, ['mlvl'], 5, 60_000],
  );
  const slips = [
    [{}, /give one of email/],
    [{ slack: 'http://a/', teams: 'http://a/' }, /one service/],
    [{ slack: 'http://a/', stations: 'SLIPP' }, /did you mean "SLIP"/],
    [{ slack: 'http://a/', report: 'daily' }, /only an email route/],
    [{ http: { url: 'http://a/?m={{txt}}' } }, /did you mean "text"/],
    [{ http: { url: 'http://{{station}}/' } }, /the host may hold no placeholder/],
    [{ email: { server: 'smtp://me:secret@a', from: 'a@b', to: 'a@b' } }, /login under username/],
    [{ email: { server: 'a', from: 'a@b', to: 'a@b\nBcc: c@d' } }, /give an address/],
  ];
  for (const [route, mend] of slips)
    assert.throws(() => loadNetworkConfig(writeConfig({ notify: { routes: { route } } })), mend);
});

test.run();
