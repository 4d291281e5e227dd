// A pretend Cloudflare in this process, on fake timers, for what local workerd hides or cannot be made to do.
// As on the real one, the clock stands still during work. Messages can be lost, repeated and delayed, and an
// object can die alone. The app, the objects, their SQL and the client are all the real ones.

import { AsyncLocalStorage } from 'node:async_hooks';
import { hash } from 'node:crypto';
import { DatabaseSync } from 'node:sqlite';
import { connect } from 'millrace/client';
import { edgeJob } from 'millrace/edge';
import { vi } from 'vitest';
import { loadFormat } from '../../src/formats/load-format.ts';
import { durable } from '../../src/runtime/parts.ts';
import { seededRandom } from '../support/property.ts';

const HIBERNATES_AFTER_MS = 10_000;
const TOKEN = 'token';
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** The life that the running code belongs to. Its timers die with it. */
const lives = new AsyncLocalStorage();

/** What outlives an object: its database and its alarm. */
class Place {
  database = new DatabaseSync(':memory:');
  rowsWritten = 0;
  starts = 0;
  alarmAt = null;
  life;
  #alarm;
  #cloud;

  constructor(cloud, name) {
    this.#cloud = cloud;
    this.name = name;
  }

  get names() {
    return this.database
      .prepare('SELECT name FROM millrace')
      .all()
      .map(({ name }) => name);
  }

  async visit(call) {
    const life = this.life ?? this.#start();
    clearTimeout(life.idleness);
    life.visitors++;
    try {
      return await Promise.race([
        life.ready.then(() => lives.run(life, call, life.object)),
        life.death.promise,
      ]);
    } finally {
      life.visitors--;
      this.#watchIdleness(life);
    }
  }

  kill() {
    this.life?.death.reject(new Error('The object was reset.'));
    this.life = undefined;
  }

  #watchIdleness(life) {
    clearTimeout(life.idleness);
    if (this.life !== life || life.visitors > 0) return;
    const hibernate = () =>
      life.timers.size > 0 ? this.#watchIdleness(life) : this.life === life && this.kill();
    life.idleness = lives.exit(setTimeout, hibernate, HIBERNATES_AFTER_MS);
  }

  #setAlarm(time) {
    clearTimeout(this.#alarm);
    this.alarmAt = time;
    const ring = () => {
      this.alarmAt = null;
      this.visit((object) => object.alarm()).catch(() =>
        this.#setAlarm(Math.min(this.alarmAt ?? Infinity, Date.now() + 2000)),
      );
    };
    this.#alarm = lives.exit(setTimeout, ring, time - Date.now());
  }

  #start() {
    const life = { place: this, timers: new Set(), visitors: 0, death: Promise.withResolvers() };
    life.death.promise.catch(() => {});
    const point = (name) => {
      if (this.life === life && this.#cloud.shouldDie(name, this)) this.kill();
      if (this.life !== life) throw new Error('Killed');
    };
    const storage = {
      sql: { exec: (query, ...bindings) => this.#exec(query, bindings, () => this.life === life) },
      transactionSync: (work) => {
        point('before a commit');
        this.database.exec('BEGIN');
        work();
        this.database.exec('COMMIT');
        point('after a commit');
      },
      getAlarm: async () => this.alarmAt,
      setAlarm: async (time) => {
        if (this.life !== life) return;
        this.rowsWritten++;
        this.#setAlarm(time);
      },
    };
    const blockConcurrencyWhile = (work) => Object.assign(life, { ready: work() }).ready;
    const state = { storage, blockConcurrencyWhile, getWebSockets: () => [] };
    this.life = life;
    this.starts++;
    life.object = lives.run(life, () => new this.#cloud.JobObject(state, this.#cloud.envFor(life)));
    return life;
  }

  #exec(query, bindings, isAlive) {
    if (!isAlive()) throw new Error('Killed');
    const statement = this.database.prepare(query);
    const values = bindings.map((one) => (one instanceof ArrayBuffer ? new Uint8Array(one) : one));
    if (!query.startsWith('SELECT')) {
      if (!query.startsWith('CREATE')) this.rowsWritten++;
      return statement.run(...values);
    }
    const rows = statement.all(...values).map(Object.values);
    return { raw: () => rows };
  }
}

export class Cloud {
  places = new Map();
  warnings = [];
  /** How many messages there have been, and what has befallen them and the objects. */
  tally = { messages: 0, lost: 0, repeated: 0, delayed: 0, crashes: 0 };
  /** The chance of each mishap for a message, and of a crash at each point. */
  mishaps = 0;
  crashes = 0;
  /** Names of objects that cannot be reached. */
  cutOff = new Set();
  #random;
  #app;

  constructor(job, options, seed) {
    this.#random = seededRandom(seed);
    this.deploy(job, options);
    this.client = connect('https://job.test', { token: TOKEN, retryFor: '5m' });
  }

  /** Restarts every object. */
  deploy(job, options) {
    const onWarning = (warning) => this.warnings.push(warning);
    ({ app: this.#app, JobObject: this.JobObject } = edgeJob(job, { onWarning, ...options }));
    for (const place of this.places.values()) place.kill();
  }

  shard(index) {
    return this.places.get(`shard-${index}`);
  }

  /** Gives an object that has yet to start the database in this file. */
  load(name, path) {
    const place = Object.assign(new Place(this, name), { database: new DatabaseSync(path) });
    this.places.set(name, place);
  }

  total(field) {
    return [...this.places.values()].reduce((sum, place) => sum + place[field], 0);
  }

  fetch = (url, init) => this.#app.fetch(new Request(url, init), this.envFor(undefined));

  request(method, path, body = undefined, headers = {}) {
    return this.fetch(`https://job.test${path}`, {
      method,
      body,
      headers: { authorization: `Bearer ${TOKEN}`, ...headers },
    });
  }

  envFor(life) {
    const get = (name) => ({
      fetch: (url, init) => lives.exit(() => this.#carry(life, name, url, init)),
    });
    return { MILLRACE_TOKEN: TOKEN, JOB: { idFromName: (name) => name, get } };
  }

  shouldDie() {
    return this.#befalls('crashes', this.crashes);
  }

  #befalls(what, chance = this.mishaps) {
    const does = this.#random() < chance;
    this.tally[what] += Number(does);
    return does;
  }

  async #carry(sender, name, url, { method, body }) {
    const place = this.places.get(name) ?? this.places.set(name, new Place(this, name)).get(name);
    const deliver = () => place.visit((object) => object.fetch(new Request(url, { method, body })));
    const travel = async () => {
      if (this.#befalls('delayed')) await sleep(this.#random() * 3000);
      if (this.shouldDie()) (this.#random() < 0.5 ? place : sender?.place)?.kill();
      // What a dead object has asked for is never answered, and it asks for nothing more.
      if (sender && sender.place.life !== sender) await new Promise(() => {});
      if (this.#befalls('lost') || this.cutOff.has(name))
        throw new Error('Network connection lost.');
    };
    this.tally.messages++;
    await travel();
    if (sender && this.#befalls('repeated'))
      sleep(this.#random() * 5000)
        .then(deliver)
        .catch(() => {});
    const answer = await deliver().then(
      (response) => ({ response }),
      (error) => ({ error }),
    );
    await travel();
    if (answer.error) throw answer.error;
    return answer.response;
  }
}

/** Runs `work` with a job in the cloud. Time passes whenever there is nothing else to do. */
export async function inCloud(job, { seed = 1, ...options }, work) {
  // Time must not pass while the engine's own code is being loaded.
  await Promise.all([durable.load(), ...['ndjson', 'json', 'csv'].map(loadFormat)]);
  vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'], now: 1e12 });
  const random = seededRandom(seed + 1);
  const { setTimeout: set, clearTimeout: clear } = globalThis;
  const cloud = new Cloud(job, options, seed);
  vi.stubGlobal('fetch', cloud.fetch);
  vi.stubGlobal('setTimeout', (callback, delayMs) => {
    const life = lives.getStore();
    const timer = set(() => {
      life?.timers.delete(timer);
      if (life?.place.life === life) lives.run(life, callback);
    }, delayMs);
    life?.timers.add(timer);
    return timer;
  });
  vi.stubGlobal('clearTimeout', (timer) => {
    for (const { life } of cloud.places.values()) life?.timers.delete(timer);
    clear(timer);
  });
  const spies = [
    vi.spyOn(Math, 'random').mockImplementation(random),
    vi
      .spyOn(crypto, 'getRandomValues')
      .mockImplementation((bytes) =>
        bytes.map(() => random() * 2 ** (8 * bytes.BYTES_PER_ELEMENT)),
      ),
    // The real one takes its time on another thread.
    vi
      .spyOn(crypto.subtle, 'digest')
      .mockImplementation(async (_, data) => hash('sha256', data, 'buffer')),
  ];
  try {
    let isOver = false;
    const result = work(cloud, sleep).finally(() => {
      isOver = true;
    });
    result.catch(() => {});
    while (!isOver) {
      await new Promise(setImmediate);
      if (!isOver) vi.advanceTimersToNextTimer();
    }
    return await result;
  } finally {
    for (const place of cloud.places.values()) place.kill();
    for (const spy of spies) spy.mockRestore();
    vi.unstubAllGlobals();
    vi.useRealTimers();
  }
}
