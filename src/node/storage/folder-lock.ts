// Node has no flock, and a lock file outlives a killed process. So the lock is something that the
// system takes back when its holder dies: a socket's name, or on macOS and BSD a locked descriptor.

import { createHash } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { constants, fstatSync, openSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { MillraceError, messageOf } from '../../base/errors.ts';
import { identityOf } from '../connectors/paths.ts';
import { codeOf, release } from './disk.ts';

export type Unlock = () => Promise<void>;

/** The same on macOS and every BSD, but not among Node's constants. */
const O_EXLOCK = 0x20;
const SOCKET_NAME_BYTES = 108;
/** Node 20.0 to 20.3 give every abstract socket the same name, and 20.4 to 20.7 refuse them. */
const NO_ABSTRACT_SOCKETS = /^v20\.[0-7]\./;
/** Above the ports that Linux hands out by itself. */
const FIRST_PORT = 61_000;
const HELD_ELSEWHERE = ['EADDRINUSE', 'EAGAIN'];

const LOCKS: Partial<Record<NodeJS.Platform, (folder: string) => Promise<Unlock>>> = {
  linux: lockBySocket,
  android: lockBySocket,
  win32: lockByPipe,
  darwin: lockByDescriptor,
  freebsd: lockByDescriptor,
  netbsd: lockByDescriptor,
  openbsd: lockByDescriptor,
};

export async function lockFolder(folder: string): Promise<Unlock> {
  const lock = LOCKS[process.platform];
  if (!lock) {
    throw new MillraceError(
      `Cannot lock ${folder} on ${process.platform}. Use Linux, macOS, BSD or Windows.`,
    );
  }
  return lock(folder).catch((error) => {
    throw new MillraceError(
      HELD_ELSEWHERE.includes(codeOf(error))
        ? `${folder} is in use by another job. Stop that job, or choose another folder.`
        : `Cannot lock ${folder}: ${messageOf(error).replaceAll('\0', '')}`,
    );
  });
}

async function lockBySocket(folder: string): Promise<Unlock> {
  // Held open, a folder that is removed cannot pass its inode, and so its lock, to a new one.
  const descriptor = openSync(folder, 'r');
  try {
    const identity = identityOf(fstatSync(descriptor, { bigint: true }));
    const hold = NO_ABSTRACT_SOCKETS.test(process.version) ? holdAddress : holdAbstractName;
    const unlock = await hold(identity);
    return () => unlock().finally(() => release(descriptor));
  } catch (error) {
    release(descriptor);
    throw error;
  }
}

async function lockByPipe(folder: string): Promise<Unlock> {
  return holdName(`\\\\.\\pipe\\millrace-${identityOf(statSync(folder, { bigint: true }))}`);
}

async function lockByDescriptor(folder: string): Promise<Unlock> {
  const descriptor = openSync(folder, constants.O_RDONLY | constants.O_NONBLOCK | O_EXLOCK);
  return async () => release(descriptor);
}

function holdAbstractName(identity: string): Promise<Unlock> {
  // Some versions of Node pad the name and some do not, so they agree only on a full one.
  const name = `\0millrace-${identity}`.padEnd(SOCKET_NAME_BYTES - 1, '-');
  // Bun refuses a full one.
  return holdName(process.versions.bun ? name : `${name}\0`);
}

async function holdName(path: string): Promise<Unlock> {
  const server = createServer((socket) => socket.destroy()).unref();
  // Without `exclusive`, the workers of a cluster would share one socket, and all hold the lock.
  await once(server.listen({ path, exclusive: true }), 'listening');
  // Failing to accept a stray connection does not loosen the lock.
  server.on('error', () => {});
  return () => new Promise((resolve) => server.close(() => resolve()));
}

/** Binds a loopback UDP address that stands for the folder. Nothing is sent, and nothing heeded. */
async function holdAddress(identity: string): Promise<Unlock> {
  const hash = createHash('sha256').update(identity).digest();
  const address = `127.${1 + (hash[0] % 254)}.${hash[1]}.${hash[2]}`;
  const port = FIRST_PORT + (hash.readUInt16LE(3) % 4096);
  const socket = createSocket('udp4').unref();
  const unlock: Unlock = () => new Promise((resolve) => socket.close(resolve));
  const listening = once(socket, 'listening');
  socket.bind({ address, port, exclusive: true });
  await listening.catch((error) => unlock().then(() => Promise.reject(error)));
  socket.on('error', () => {});
  return unlock;
}
