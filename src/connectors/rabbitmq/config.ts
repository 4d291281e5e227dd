import type { Options, SocketOptions } from 'amqplib';
import { MillraceError } from 'millrace';
import { checkCount } from '../../base/checks.ts';
import { checkedText, required, urlOf } from '../arguments.ts';

export interface Settings {
  address: Options.Connect;
  socketOptions: SocketOptions;
  prefetchCount: number;
}

/** Enough that checkpoints need not come much more often than they would. */
const USUAL_PREFETCH = 20_000;
/** AMQP has 16 bits for it. */
const MOST_PREFETCH = 65_535;

export class RMQConnectionConfigBuilder {
  readonly #settings: Settings = { address: {}, socketOptions: {}, prefetchCount: USUAL_PREFETCH };

  /** As in `'amqps://user:password@host:5671/vhost'`. Later calls override its parts. */
  setUri(uri: string): this {
    const url = urlOf(uri);
    // It is not quoted, because of the password in it.
    if (!url || !/^amqps?:$/.test(url.protocol))
      throw new MillraceError(
        "The URI must be like 'amqp://user:password@host:5672/vhost', with each part through encodeURIComponent().",
      );
    const hasUser = url.username !== '' || url.password !== '';
    const numbers = [...url.searchParams].filter(([, value]) => /^\d+$/.test(value));
    return this.#address({
      ...Object.fromEntries(numbers.map(([name, value]) => [name, Number(value)])),
      protocol: url.protocol.slice(0, -1),
      hostname: url.hostname.replace(/^\[|\]$/g, ''),
      port: Number(url.port) || undefined,
      username: hasUser ? decodeURIComponent(url.username) : undefined,
      password: hasUser ? decodeURIComponent(url.password) : undefined,
      vhost: url.pathname.slice(1) || undefined,
    });
  }

  setHost(host: string): this {
    if (/[@/]/.test(checkedText('The host', host)))
      throw new MillraceError('setHost() takes only a name or an address. Give a URI to setUri().');
    return this.#address({ hostname: host });
  }

  setPort(port: number): this {
    checkCount('The port', port ?? null, 1, 65_535);
    return this.#address({ port });
  }

  setUserName(name: string): this {
    return this.#address({ username: checkedText('The user name', name) });
  }

  setPassword(password: string): this {
    if (typeof password !== 'string') throw new MillraceError('The password must be a string.');
    return this.#address({ password });
  }

  setVirtualHost(virtualHost: string): this {
    // The client takes it as a part of a URL.
    return this.#address({
      vhost: encodeURIComponent(checkedText('The virtual host', virtualHost)),
    });
  }

  /** The most messages that a source may hold unacknowledged. The default is 20,000. */
  setPrefetchCount(count: number): this {
    checkCount('The prefetch count', count ?? null, 1, MOST_PREFETCH);
    this.#settings.prefetchCount = count;
    return this;
  }

  /** They go to `amqplib` as they are. TLS takes an `amqps:` URI, and `ca`, `cert` and `key` here. */
  setSocketOptions(options: SocketOptions): this {
    this.#settings.socketOptions = { ...this.#settings.socketOptions, ...options };
    return this;
  }

  build(): RMQConnectionConfig {
    const { address, socketOptions } = this.#settings;
    required('RMQConnectionConfig', 'setHost() or setUri', address.hostname);
    // The client would ignore them, and send the password in the clear.
    if (address.protocol !== 'amqps' && ['ca', 'cert', 'pfx'].some((name) => name in socketOptions))
      throw new MillraceError("Options for TLS need setUri('amqps://…').");
    return new RMQConnectionConfig({ ...this.#settings });
  }

  #address(parts: Options.Connect): this {
    this.#settings.address = { ...this.#settings.address, ...parts };
    return this;
  }
}

/**
 * Where a broker is, and how to log in.
 *
 * @example
 * new RMQConnectionConfig.Builder().setUri(process.env.AMQP_URL).build();
 */
export class RMQConnectionConfig {
  static readonly Builder = RMQConnectionConfigBuilder;
  readonly #settings: Settings;

  /** @internal */
  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** @internal */
  static settingsOf(where: string, config: RMQConnectionConfig): Settings {
    if (config instanceof RMQConnectionConfig) return config.#settings;
    throw new MillraceError(`${where} first takes what new RMQConnectionConfig.Builder() builds.`);
  }
}
