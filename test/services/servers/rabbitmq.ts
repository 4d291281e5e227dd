import { writeFileSync } from 'node:fs';
import { connect } from 'amqplib';
import { Daemon, freePorts, HOST, PASSWORD, type Service, serviceOf, USER } from './daemon.ts';
import { program } from './install.ts';

export interface RabbitService extends Service {
  readonly uri: string;
  readonly securedUri: string;
}

export async function startRabbit(): Promise<RabbitService> {
  const daemon = new Daemon();
  const [port, tlsPort, nodePort, mapperPort] = await freePorts(4);
  writeFileSync(daemon.at('plugins'), '[].');
  writeFileSync(
    daemon.at('rabbitmq.conf'),
    [
      `listeners.tcp.default = ${HOST}:${port}`,
      `listeners.ssl.default = ${HOST}:${tlsPort}`,
      `ssl_options.certfile = ${daemon.at('cert.pem')}`,
      `ssl_options.keyfile = ${daemon.at('key.pem')}`,
      `default_user = ${USER}`,
      `default_pass = ${PASSWORD}`,
      '',
    ].join('\n'),
  );
  const env = {
    HOME: daemon.folder,
    ERL_EPMD_ADDRESS: HOST,
    ERL_EPMD_PORT: `${mapperPort}`,
    RABBITMQ_NODENAME: 'rabbit@localhost',
    RABBITMQ_DIST_PORT: `${nodePort}`,
    RABBITMQ_CONF_ENV_FILE: daemon.at('none'),
    RABBITMQ_CONFIG_FILE: daemon.at('rabbitmq.conf'),
    RABBITMQ_ENABLED_PLUGINS_FILE: daemon.at('plugins'),
    RABBITMQ_MNESIA_BASE: daemon.at('data'),
    RABBITMQ_LOG_BASE: daemon.at('logs'),
    RABBITMQ_LOGS: '-',
    RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS:
      '-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}',
  };
  const uri = `amqp://${USER}:${PASSWORD}@${HOST}:${port}`;
  const service = await serviceOf(daemon, () => {
    // Left to Erlang, this would outlive the broker.
    daemon.spawn(program('epmd'), [], env);
    daemon.spawn(program('rabbitmq-server'), [], env);
    return daemon.answers(async () => (await connect(uri)).close());
  });
  return { ...service, uri, securedUri: `amqps://${USER}:${PASSWORD}@${HOST}:${tlsPort}` };
}
