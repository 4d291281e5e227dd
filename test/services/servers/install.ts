// Finds the servers' programs, and installs those that are missing.

import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { programsOnPath } from '../../support/chromium.ts';

const HERE = join(import.meta.dirname, '..');

/** For each program, its Debian package, and where that puts it if not on the path. */
const PROGRAMS = {
  java: ['default-jre-headless'],
  mvn: ['maven'],
  openssl: ['openssl'],
  epmd: ['rabbitmq-server'],
  // The one on the path is a wrapper that becomes another user.
  'rabbitmq-server': ['rabbitmq-server', '/usr/lib/rabbitmq/bin/rabbitmq-server'],
  mariadbd: ['mariadb-server', '/usr/sbin/mariadbd'],
  'mariadb-install-db': ['mariadb-server'],
};

export function program(name: keyof typeof PROGRAMS): string {
  const [debianPackage, usual] = PROGRAMS[name];
  const find = (): string | undefined =>
    usual && existsSync(usual) ? usual : programsOnPath([name])[0];
  const install = `apt-get install -y -qq --no-install-recommends ${debianPackage}`;
  if (!find() && process.getuid?.() === 0 && existsSync('/etc/debian_version')) {
    console.error(`${name} was not found. Running: ${install}`);
    const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
    spawnSync(`apt-get update -qq; ${install}`, {
      shell: true,
      stdio: ['ignore', 'ignore', 'inherit'],
      env,
    });
  }
  const path = find();
  if (path) return path;
  throw new Error(`${name} was not found. On Debian: sudo ${install}`);
}

/** Kafka's class path, with the jars that pom.xml names. */
export function kafkaJars(): string {
  const folder = join(HERE, 'target');
  const stamp = join(folder, 'pom.xml');
  const pom = readFileSync(join(HERE, 'pom.xml'), 'utf8');
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== pom) {
    rmSync(folder, { recursive: true, force: true });
    const goal = ['dependency:copy-dependencies', `-DoutputDirectory=${folder}`];
    execFileSync(program('mvn'), ['--quiet', '--batch-mode', ...goal], {
      cwd: HERE,
      stdio: ['ignore', 2, 2],
    });
    writeFileSync(stamp, pom);
  }
  return join(folder, '*');
}

/** Before any test starts, since two cannot install at once. */
export function setup(): void {
  for (const name of Object.keys(PROGRAMS)) program(name as keyof typeof PROGRAMS);
  kafkaJars();
}
