import type { JobStatus, OperatorStatus } from '../../src/runtime/status.ts';

export const METRICS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

type Sample = readonly [labels: Record<string, string>, value: number];

const STATES = ['running', 'restarting', 'finished', 'closed', 'failed'];

const BY_OPERATOR: [name: string, help: string, (operator: OperatorStatus) => number][] = [
  ['records_in_total', 'Records that an operator has taken.', ({ recordsIn }) => recordsIn],
  ['records_out_total', 'Records that an operator has given.', ({ recordsOut }) => recordsOut],
  ['late_records_total', 'Records that came too late.', ({ late }) => late],
  ['dead_records_total', 'Records sent to the output $dead.', ({ dead }) => dead],
  [
    'watermark_seconds',
    'The watermark, in seconds since 1970.',
    ({ watermark }) => watermark / 1000,
  ],
  ['state_keys', 'Keys with state in memory.', ({ stateKeys }) => stateKeys],
  ['state_bytes', 'Kernel memory that holds state.', ({ stateBytes }) => stateBytes],
];

/** In Prometheus's text format. */
export function metricsOf({ state, restarts = 0, checkpoint, operators }: JobStatus): string {
  return [
    family(
      'job_state',
      "1 for the job's state, and 0 for the others.",
      STATES.map((one) => [{ state: one }, Number(one === state)]),
    ),
    family('restarts_total', 'Restarts by the restart strategy, since the job was loaded.', [
      [{}, restarts],
    ]),
    family('checkpoints_total', 'Checkpoints taken.', [[{}, checkpoint?.id ?? 0]]),
    family('checkpoint_time_seconds', 'When the latest checkpoint was taken.', [
      [{}, (checkpoint?.time ?? 0) / 1000],
    ]),
    family('checkpoint_bytes', 'What the latest checkpoint wrote.', [[{}, checkpoint?.bytes ?? 0]]),
    ...BY_OPERATOR.map(([name, help, valueIn]) =>
      family(
        name,
        help,
        operators.map((one) => [{ operator: one.name }, valueIn(one)]),
      ),
    ),
  ].join('');
}

function family(stem: string, help: string, samples: readonly Sample[]): string {
  const name = `millrace_${stem}`;
  const lines = samples.map(([labels, value]) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}="${escaped(text)}"`);
    const number = `${value}`.replace(/^Infinity/, '+Inf').replace('Infinity', 'Inf');
    return `${name}${pairs.length > 0 ? `{${pairs}}` : ''} ${number}\n`;
  });
  return `# HELP ${name} ${help}\n# TYPE ${name} ${stem.endsWith('_total') ? 'counter' : 'gauge'}\n${lines.join('')}`;
}

function escaped(text: string): string {
  return text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n');
}
