import { upgradeWebSocket } from '@hono/node-server';
import type { Backend } from '../../../edge/http/backend.ts';
import type { Settings } from '../../../edge/settings.ts';
import { confirm, type Socket } from '../../../edge/station/readers.ts';
import { Station } from '../../../edge/station/station.ts';
import type { Job } from '../../api/job.ts';
import { systemClock } from '../../runtime/clock.ts';
import type { Storage } from '../../storage/storage.ts';

/** A job in this process, as the routes reach it. */
export class LocalBackend implements Backend {
  readonly token: string | undefined;
  readonly station: Station;
  readonly #sockets = new Set<Socket>();

  constructor(job: Job, settings: Settings, storage: Storage, token: string | undefined) {
    const site = {
      index: 0,
      storage,
      wakesOnInput: false,
      createClock: systemClock,
      stationAt: this.stationAt,
    };
    this.token = token;
    this.station = new Station(job, settings, site, () => this.#sockets);
  }

  readonly stationAt = (): Station => this.station;

  readonly upgrade: Backend['upgrade'] = async (context, watch) => {
    const [, start] = await this.station.watch(watch);
    let socket: Socket;
    return upgradeWebSocket(context, {
      onOpen: (_event, opened) => {
        socket = this.#add(
          (text) => opened.send(text),
          (code, reason) => opened.close(code, reason),
        );
        start(socket);
      },
      onMessage: ({ data }) => confirm(socket, data),
      onClose: () => this.#sockets.delete(socket),
    });
  };

  readonly listen: Backend['listen'] = async (watch, { onMessage, onClose }) => {
    const [cursor, start] = await this.station.watch(watch);
    const close = (): void => {
      this.#sockets.delete(socket);
      onClose();
    };
    const socket = this.#add(onMessage, close);
    start(socket);
    return { cursor, send: (text) => confirm(socket, text), close };
  };

  #add(send: Socket['send'], close: Socket['close']): Socket {
    let attachment: ReturnType<Socket['deserializeAttachment']> = null;
    const socket: Socket = {
      send,
      close,
      serializeAttachment(reading) {
        attachment = reading;
      },
      deserializeAttachment: () => attachment,
    };
    this.#sockets.add(socket);
    return socket;
  }
}
