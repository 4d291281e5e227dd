import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { program } from './install.ts';

export const HOST = '127.0.0.1';
export const USER = 'miller';
export const PASSWORD = 'grist-4-the-mill';
const START_MS = 180_000;

export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, HOST));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** A server's temporary folder, with a certificate for loopback, and the processes that run in it. */
export class Daemon {
  readonly folder = mkdtempSync(join(tmpdir(), 'millrace-server-'));
  readonly ca: string;
  readonly #children = new Set<ChildProcess>();
  readonly #killAll = (): void => this.signal('SIGKILL');

  constructor() {
    const request =
      '-x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost -keyout key.pem -out cert.pem';
    const names = ['-addext', `subjectAltName=IP:${HOST},DNS:localhost`];
    execFileSync(program('openssl'), ['req', ...request.split(' '), ...names], {
      cwd: this.folder,
      stdio: 'ignore',
    });
    chmodSync(this.at('key.pem'), 0o600);
    this.ca = readFileSync(this.at('cert.pem'), 'utf8');
    process.on('exit', this.#killAll);
  }

  at(name: string): string {
    return join(this.folder, name);
  }

  /** In a process group of its own, so that whatever it starts dies with it. */
  spawn(command: string, args: readonly string[], env: object = {}): void {
    const log = openSync(this.at('output.log'), 'a');
    const options = { cwd: this.folder, env: { ...process.env, ...env }, detached: true };
    this.#children.add(spawn(command, args, { ...options, stdio: ['ignore', log, log] }));
    closeSync(log);
  }

  /** Tries `probe` until it succeeds. */
  async answers(probe: () => Promise<unknown>): Promise<void> {
    for (const until = Date.now() + START_MS; ; await sleep(200)) {
      try {
        return void (await probe());
      } catch (cause) {
        if (Date.now() < until && [...this.#children].every(isAlive)) continue;
        const log = readFileSync(this.at('output.log'), 'utf8').slice(-4000);
        throw new Error(`The server has not started.\n${log}`, { cause });
      }
    }
  }

  signal(signal: NodeJS.Signals): void {
    for (const child of this.#children)
      if (isAlive(child)) process.kill(-(child.pid as number), signal);
  }

  async kill(): Promise<void> {
    const exits = [...this.#children].filter(isAlive).map((child) => once(child, 'exit'));
    this.#killAll();
    await Promise.all(exits);
    this.#children.clear();
  }

  async remove(): Promise<void> {
    await this.kill();
    process.off('exit', this.#killAll);
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

function isAlive({ exitCode, signalCode }: ChildProcess): boolean {
  return exitCode === null && signalCode === null;
}

export interface Service {
  /** The certificate of its port for TLS. */
  readonly ca: string;
  /** Kills it with SIGKILL, and starts it again on the same files and ports. */
  restart(whileDown?: () => unknown): Promise<void>;
  /** Has it answer nothing, with its connections open. */
  freeze(whileFrozen: () => unknown): Promise<void>;
  stop(): Promise<void>;
}

export async function serviceOf(daemon: Daemon, start: () => Promise<void>): Promise<Service> {
  await start().catch(async (error) => {
    await daemon.remove();
    throw error;
  });
  return {
    ca: daemon.ca,
    async restart(whileDown) {
      await daemon.kill();
      await whileDown?.();
      await start();
    },
    async freeze(whileFrozen) {
      daemon.signal('SIGSTOP');
      try {
        await whileFrozen();
      } finally {
        daemon.signal('SIGCONT');
      }
    },
    stop: () => daemon.remove(),
  };
}
