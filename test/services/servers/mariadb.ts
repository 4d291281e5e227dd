import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { createConnection } from 'mysql2/promise';
import { Daemon, freePorts, HOST, PASSWORD, type Service, serviceOf, USER } from './daemon.ts';
import { program } from './install.ts';

export interface MariaService extends Service {
  readonly uri: string;
  /** On a connection of its own, so that it sees only what is committed. */
  query(sql: string, values?: unknown[]): Promise<unknown>;
}

export async function startMariaDb(): Promise<MariaService> {
  const daemon = new Daemon();
  const [port] = await freePorts(1);
  const common = [
    '--no-defaults',
    `--datadir=${daemon.at('data')}`,
    `--user=${userInfo().username}`,
    '--innodb-log-file-size=16M',
  ];
  execFileSync(program('mariadb-install-db'), [...common, '--skip-test-db'], { stdio: 'pipe' });
  writeFileSync(
    daemon.at('init.sql'),
    `CREATE DATABASE IF NOT EXISTS shop CHARACTER SET utf8mb4;
    CREATE USER IF NOT EXISTS ${USER}@'${HOST}' IDENTIFIED BY '${PASSWORD}';
    GRANT ALL ON *.* TO ${USER}@'${HOST}';\n`,
  );
  const uri = `mysql://${USER}:${PASSWORD}@${HOST}:${port}/shop`;
  const query = async (sql: string, values?: unknown[]): Promise<unknown> => {
    const connection = await createConnection({ uri, dateStrings: true, multipleStatements: true });
    try {
      await connection.query("SET time_zone = '+00:00'");
      return (await connection.query(sql, values))[0];
    } finally {
      await connection.end();
    }
  };
  const service = await serviceOf(daemon, () => {
    daemon.spawn(program('mariadbd'), [
      ...common,
      `--bind-address=${HOST}`,
      `--port=${port}`,
      '--skip-name-resolve',
      // Not UTC, so that a connector which counted on that would show it.
      '--default-time-zone=+05:30',
      `--socket=${daemon.at('socket')}`,
      `--init-file=${daemon.at('init.sql')}`,
      `--ssl-cert=${daemon.at('cert.pem')}`,
      `--ssl-key=${daemon.at('key.pem')}`,
    ]);
    return daemon.answers(() => query('SELECT 1'));
  });
  return { ...service, uri, query };
}
