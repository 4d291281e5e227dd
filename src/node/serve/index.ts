import { once } from 'node:events';
import type { IncomingMessage, Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { createAdaptorServer } from '@hono/node-server';
import { WebSocketServer } from 'ws';
import { LOOPBACK_HOST } from '../../../edge/http/access.ts';
import { createApp } from '../../../edge/http/app.ts';
import { publicSettingsOf, type Settings } from '../../../edge/settings.ts';
import { MillraceError, messageOf } from '../../base/errors.ts';
import { DEAD_LETTERS } from '../../graph/nodes.ts';
import { hostScripts } from '../../runtime/execute.ts';
import { portNamed } from '../../runtime/ports.ts';
import { memoryStorage } from '../../storage/memory-storage.ts';
import { parametersIn } from '../command.ts';
import { loadJob } from '../load-job.ts';
import { checkStateFlags, optionsOf } from '../state-flags.ts';
import { say } from '../terminal.ts';
import { UsageError } from '../usage-error.ts';
import { LocalBackend } from './backend.ts';
import { parseServeCommand, type ServeCommand } from './command.ts';

/** How long answers that are on their way get, once the job has stopped. */
const GRACE_MS = 2000;
/** How long the job gets to stop, and how long in silence. */
const PATIENCE_MS = 25_000;
const QUIET_MS = 1000;
const SIGNALS = ['SIGTERM', 'SIGINT'];

/** Serves a job until a signal stops it, and gives the exit code. */
export async function serve(args: string[]): Promise<number> {
  const command = parseServeCommand(args);
  const { jobPath, host, state } = command;
  const token = process.env.MILLRACE_TOKEN?.trim() || undefined;
  if (!token && !LOOPBACK_HOST.test(host))
    throw new UsageError(
      `Other machines can reach ${host}, so the job needs a token. Set MILLRACE_TOKEN to a long random string.`,
    );

  const notAJob = new UsageError(
    `${jobPath} has no job to serve. Write "export default defineJob((env) => { ... })".`,
  );
  hostScripts({
    observe() {
      throw notAJob;
    },
    onStart() {},
  });
  const { job } = await loadJob(jobPath);
  if (!job) throw notAJob;
  const settings = settingsOf(command);
  const plan = job.plan(settings.start);
  checkStateFlags(state, plan);
  const outputs = new Map([...plan.outputs, DEAD_LETTERS].map((name) => [name, name]));
  for (const name of settings.public.inputs) portNamed('input', name, plan.inputs);
  for (const name of settings.public.outputs) portNamed('output', name, outputs);

  const storage = settings.start.storage ?? plan.slots[0].settings.checkpoints.storage;
  const backend = new LocalBackend(job, settings, storage ?? memoryStorage(), token);
  const stopped = Promise.race(SIGNALS.map((signal) => once(process, signal)));
  await backend.station.start();
  const server = await listen(createApp(settings, () => backend).fetch, command).catch(
    async (error) => {
      await backend.station.shut();
      throw error;
    },
  );
  if (!storage) say('millrace: the state is only in memory. To keep it, add --state DIR.');
  say(`millrace: serving ${jobPath} at ${originOf(server)}`);

  await stopped;
  const closed = once(server.close(), 'close');
  const waiting = setTimeout(
    say,
    QUIET_MS,
    'millrace: waiting for the job to take its last checkpoint. Another signal stops at once.',
  );
  for (const signal of SIGNALS) process.removeAllListeners(signal);
  await Promise.race([backend.station.shut(), sleep(PATIENCE_MS).then(giveUp)]);
  clearTimeout(waiting);
  // Streams of events have only just been told to end.
  setInterval(() => server.closeIdleConnections(), 10);
  await Promise.race([closed, sleep(GRACE_MS)]);
  if (storage) say('millrace: stopped after a checkpoint.');
  return 0;
}

function giveUp(): never {
  throw new MillraceError(
    'Gave up waiting for the job to stop. The sends that it has acknowledged are stored.',
  );
}

function settingsOf(command: ServeCommand): Settings {
  const { onError, parallelism, jobArguments, state, maxBodyBytes } = command;
  const warn = (message: string): void => say(`millrace: warning: ${message}`);
  return {
    spread: { shards: 1, sources: 1 },
    start: {
      ...optionsOf(state),
      onError,
      parallelism,
      parameters: parametersIn(jobArguments),
      onWarning: warn,
    },
    public: publicSettingsOf(command.public),
    maxBodyBytes,
    maxSavepointBytes: 2 ** 30,
    trustsLoopback: true,
    warn,
  };
}

async function listen(
  fetch: (request: Request) => unknown,
  { host, port }: ServeCommand,
): Promise<Server> {
  // A reader sends nothing but cursors.
  const websocket = { server: new WebSocketServer({ noServer: true, maxPayload: 1024 }) };
  // Java's client and curl offer HTTP/2 as an upgrade, and must be answered without it.
  const serverOptions = {
    shouldUpgradeCallback: ({ headers }: IncomingMessage) =>
      headers.upgrade?.toLowerCase() === 'websocket',
  };
  // The job's own code must keep the real Request and Response.
  const server = createAdaptorServer({
    fetch,
    websocket,
    serverOptions,
    overrideGlobalObjects: false,
  }) as Server;
  try {
    await once(server.listen(port, host.replace(/^\[|\]$/g, '')), 'listening');
    return server;
  } catch (error) {
    const isTaken = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    throw new MillraceError(
      `Cannot listen on ${host}, port ${port}: ${isTaken ? 'it is in use' : messageOf(error)}. Give another --port or --host.`,
    );
  }
}

function originOf(server: Server): string {
  const { address, port } = server.address() as AddressInfo;
  return `http://${address.includes(':') ? `[${address}]` : address}:${port}`;
}
