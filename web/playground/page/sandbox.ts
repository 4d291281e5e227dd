// Runs learners' code where it can harm nothing: in a Worker, in a frame with no origin and no network.

import { fromTaggedJson } from '../../../src/base/tagged-json.ts';
import type { Film, Order } from '../film.ts';
import { words } from './words/index.ts';

/** How long a job may go without a sign of life, and a Worker take to start. */
const [PATIENCE_MS, START_MS] = [3000, 30_000];
const LONGEST_FILM = 20_000_000;

export class Sandbox {
  readonly #frame = document.createElement('iframe');
  readonly #script: Promise<string>;
  /** The Worker's port, and the code that it has run. Other code gets a clean Worker. */
  #worker: { readonly port: MessagePort; readonly code: string } | undefined;
  #abandon = (): void => {};

  constructor(script: Promise<string>) {
    const frame = this.#frame;
    const loaded = new Promise((resolve) => frame.addEventListener('load', resolve));
    frame.sandbox.add('allow-scripts');
    Object.assign(frame, { src: 'sandbox.html', hidden: true, title: 'Sandbox' });
    document.body.append(frame);
    this.#script = loaded.then(() => script);
  }

  /** One run at a time. Gives nothing if it is interrupted. */
  async run(order: Order): Promise<Film | undefined> {
    const script = await this.#script;
    const port =
      this.#worker?.code === order.code ? this.#worker.port : this.#spawn(script, order.code);
    let timeout: ReturnType<typeof setTimeout>;
    const film = new Promise<Film | undefined>((resolve) => {
      const stop = (message?: string): void => {
        this.#spawn(script, '');
        resolve(
          message === undefined ? undefined : { frames: [], checkpoints: [], problem: { message } },
        );
      };
      this.#abandon = stop;
      timeout = setTimeout(stop, START_MS, words().notStarted);
      port.onmessage = ({ data }) => {
        clearTimeout(timeout);
        if (data === null) timeout = setTimeout(stop, PATIENCE_MS, words().stuck);
        else if (data.length > LONGEST_FILM) stop(words().tooLarge);
        else resolve(fromTaggedJson(data) as Film);
      };
      port.postMessage(order);
    });
    return film.finally(() => {
      clearTimeout(timeout);
      this.#abandon = () => {};
    });
  }

  interrupt(): void {
    this.#abandon();
  }

  /** The frame ends the Worker that it had. */
  #spawn(script: string, code: string): MessagePort {
    const { port1: port, port2 } = new MessageChannel();
    this.#frame.contentWindow?.postMessage(this.#worker ? null : script, '*', [port2]);
    this.#worker?.port.close();
    this.#worker = { port, code };
    return port;
  }
}
