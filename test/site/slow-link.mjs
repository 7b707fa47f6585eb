// Preloaded into a process, this gives the name `far.test` the A record 127.0.0.1 and the AAAA record ::1, and makes
// every TCP handshake take HANDSHAKE_MS. The tests listen on 127.0.0.1 only, so the other address fails at once, as one
// with no route does. With DEAD_FIRST, the AAAA record comes first and never answers.
import dns from 'node:dns';
import { once } from 'node:events';
import { createServer } from 'node:net';

const addresses = [
  { address: '127.0.0.1', family: 4 },
  { address: '::1', family: 6 },
];
if (process.env.DEAD_FIRST) addresses.reverse();
const { lookup } = dns;
dns.lookup = (name, options, answer) =>
  name === 'far.test' ? setImmediate(answer, null, addresses) : lookup(name, options, answer);

const server = createServer().listen(0, '127.0.0.1');
await once(server, 'listening');
const tcp = Object.getPrototypeOf(server._handle);
server.close();
const { connect } = tcp;
tcp.connect = function (...args) {
  setTimeout(() => connect.apply(this, args), Number(process.env.HANDSHAKE_MS));
  return 0;
};
if (process.env.DEAD_FIRST) tcp.connect6 = () => 0;
