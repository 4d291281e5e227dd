// Runs learners' code where it can harm nothing: in a Worker, in a frame with no origin and no network.

import { fromTaggedJson } from '../../../src/base/tagged-json.ts';
import type { Film, Order } from '../film.ts';
import { words } from './words/index.ts';

/** How long a job may go without a sign of life, and a Worker take to start. */
const [PATIENCE_MS, START_MS] = [3000, 30_000];
const LONGEST_FILM = 20_000_000;

type Reason = 'stuck' | 'notStarted' | 'tooLarge';

export class Sandbox {
  readonly #frame = document.createElement('iframe');
  readonly #script: Promise<string>;
  /** The Worker's port, and the code that it has run. Other code gets a clean Worker. */
  #worker: { readonly port: MessagePort; readonly code: string | undefined } | undefined;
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
    const warm = this.#worker?.code === order.code ? this.#worker.port : undefined;
    const port = warm ?? this.#spawn(script, order.code);
    let timeout: ReturnType<typeof setTimeout>;
    const film = new Promise<Film | undefined>((resolve) => {
      const stop = (reason?: Reason): void => {
        this.#spawn(script, undefined);
        resolve(reason && stoppedFor(reason));
      };
      this.#abandon = stop;
      // One that has run before can only be held up by what that run left behind.
      timeout = setTimeout(stop, warm ? PATIENCE_MS : START_MS, warm ? 'stuck' : 'notStarted');
      port.onmessage = ({ data }) => {
        clearTimeout(timeout);
        if (data === null) timeout = setTimeout(stop, PATIENCE_MS, 'stuck');
        else if (data.length > LONGEST_FILM) stop('tooLarge');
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
  #spawn(script: string, code: string | undefined): MessagePort {
    const { port1: port, port2 } = new MessageChannel();
    this.#frame.contentWindow?.postMessage(this.#worker ? null : script, '*', [port2]);
    this.#worker?.port.close();
    this.#worker = { port, code };
    return port;
  }
}

function stoppedFor(reason: Reason): Film {
  const problem = {
    // It follows a change of language.
    get message(): string {
      return words()[reason];
    },
  };
  return { frames: [], checkpoints: [], problem };
}
