import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { Admin } from '@platformatic/kafka';
import { Daemon, freePorts, HOST, PASSWORD, type Service, serviceOf, USER } from './daemon.ts';
import { kafkaJars, program } from './install.ts';

export interface KafkaService extends Service {
  readonly servers: string;
  /** With TLS and a password. */
  readonly securedServers: string;
}

const JVM = ['-Xmx768m', '-XX:+UseSerialGC', '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn'];

/** One node in KRaft mode, which is both broker and controller. `isForSpeed` leaves the JVM its slow compiler. */
export async function startKafka(isForSpeed = false): Promise<KafkaService> {
  const daemon = new Daemon();
  const [servers, securedServers, controller] = (await freePorts(3)).map(
    (port) => `${HOST}:${port}`,
  );
  const login = `org.apache.kafka.common.security.plain.PlainLoginModule required user_${USER}="${PASSWORD}";`;
  writeFileSync(daemon.at('both.pem'), readFileSync(daemon.at('key.pem'), 'utf8') + daemon.ca);
  writeFileSync(
    daemon.at('server.properties'),
    `process.roles=broker,controller
    node.id=1
    controller.quorum.voters=1@${controller}
    controller.listener.names=CONTROLLER
    listeners=PLAINTEXT://${servers},SASL_SSL://${securedServers},CONTROLLER://${controller}
    listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT
    sasl.enabled.mechanisms=PLAIN
    listener.name.sasl_ssl.plain.sasl.jaas.config=${login}
    ssl.keystore.type=PEM
    ssl.keystore.location=both.pem
    log.dirs=data
    log.retention.ms=-1
    broker.session.timeout.ms=6000
    broker.heartbeat.interval.ms=500
    group.initial.rebalance.delay.ms=0
    offsets.topic.num.partitions=1
    offsets.topic.replication.factor=1
    transaction.state.log.num.partitions=1
    transaction.state.log.replication.factor=1
    transaction.state.log.min.isr=1`,
  );
  const java = [...JVM, ...(isForSpeed ? [] : ['-XX:TieredStopAtLevel=1']), '-cp', kafkaJars()];
  const format =
    'kafka.tools.StorageTool format --cluster-id millrace-test-clusterAA --config server.properties';
  execFileSync(program('java'), [...java, ...format.split(' ')], {
    cwd: daemon.folder,
    stdio: 'pipe',
  });
  const service = await serviceOf(daemon, () => {
    daemon.spawn(program('java'), [...java, 'kafka.Kafka', 'server.properties']);
    return daemon.answers(() => withAdmin(servers, (admin) => admin.listTopics()));
  });
  return { ...service, servers, securedServers };
}

export async function withAdmin<Result>(
  servers: string,
  work: (admin: Admin) => Promise<Result>,
): Promise<Result> {
  const admin = new Admin({
    clientId: 'test',
    bootstrapBrokers: [servers],
    retryDelay: 100,
    retries: 10,
  });
  try {
    return await work(admin);
  } finally {
    await admin.close();
  }
}
