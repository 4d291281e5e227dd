// Text between backticks is shown as code.

const time = (ms: number): string =>
  Number.isFinite(ms) ? `${ms / 1000}\u00a0s`.replace('-', '−') : ms > 0 ? '∞' : '−∞';

export const en = {
  tag: 'en',
  time,
  /** Between sentences. */
  space: ' ',
  otherLanguage: '中文',
  playground: 'Playground',
  lessons: 'Lessons',
  dashboard: 'Dashboard',
  done: 'done',
  share: 'Share',
  copied: 'The link is copied',
  notCopied: 'Copy this link',
  task: 'Your task',
  hint: 'Hint',
  solution: 'Solution',
  useSolution: 'Use this solution',
  previous: '← Previous',
  next: 'Next →',
  code: 'Code',
  reset: 'Reset',
  resetAll: 'Put back the code and the events that this began with',
  editor: 'The job. Press Escape and then Tab to leave it',
  line: (line: number): string => `Line ${line}`,

  sharedTitle: 'A shared job',
  sharedAsk:
    'This link carries somebody else’s code. Read it first. It would run in a sandbox, with no network and no access to your work.',
  sharedRun: 'Run it',
  sharedNote: 'Changes here are not saved. Share makes a new link with them.',
  sharedDamaged: 'This share link is damaged, or was cut short. Ask for it again.',
  stuck:
    'The job was stopped, because it did nothing for 3 seconds. Is there an endless loop, or a promise that never settles?',
  notStarted: 'The sandbox did not start. Reload the page to try again.',
  tooLarge: 'The job does more than the playground can show.',

  checking: 'Checking…',
  passed: 'That’s it. Well done.',
  broken: 'Not yet: the job has an error.',
  missing: (output: string, row: string): string =>
    `Not yet: \`${output}\` should have the row \`${row}\`.`,
  unwanted: (output: string, row: string): string =>
    `Not yet: \`${output}\` should not have the row \`${row}\`.`,
  slow: (ms: number): string =>
    `Not yet: the rows are right, but the first comes only at ${time(ms)}.`,
  subtasks: (count: number): string => `Not yet: the parallelism is ${count}.`,
  onOwnEvents: 'The check uses the lesson’s own events, wherever you have moved them.',

  timeline: 'Timeline',
  eventTime: 'Event time, in seconds →',
  arrival: '← Arrival',
  watermark: 'watermark',
  late: 'late',
  checkpoint: 'checkpoint',
  crashed: 'crash',
  end: 'end',
  inputEnds: 'end of input',
  addEvent: 'Add event',
  eventHelp: 'The arrow keys move it, and Delete removes it.',
  eventName: (label: string, ts: number, arrival: number): string =>
    `${label}: event time ${time(ts)}, arrival ${time(arrival)}`,
  play: 'Play',
  pause: 'Pause',
  stepBack: 'Step back',
  stepOn: 'Step forward',
  scrub: 'Position in the run',
  crash: 'Crash',
  uncrash: 'Take the crash away',
  fields: 'Fields',
  input: 'Input',
  remove: 'Delete',
  badFields: 'The fields must be a JSON object, such as {"user": "ada"}.',

  graph: 'Job graph',
  state: 'State',
  output: 'Output',
  console: 'console',
  noState: 'The job remembers nothing.',
  noRows: 'No rows yet.',
  dead: 'The job is dead, and its memory is gone.',
  subtask: (index: number): string => `subtask ${index + 1}`,
  keyGroup: (group: number): string => `key group ${group}`,
  allRecords: 'all',
  endless: 'window',
  empty: 'empty',
  timer: (isEventTime: boolean, ms: number): string =>
    `timer ${time(ms)}${isEventTime ? '' : ' (clock)'}`,
  took: (index: number, count: number): string => `Subtask ${index + 1} has taken ${count}`,

  starts: 'The job has started, and waits for events.',
  startsAlone: 'The job has started. It has no input, and reads only its own sources.',
  ends: 'The input ends, so nothing more can come.',
  clockAt: (ms: number): string => `The clock reaches ${time(ms)}.`,
  crashes: (ms: number): string =>
    `The job is killed at ${time(ms)}. Only what it has stored is left.`,
  restores: (ms: number | undefined): string =>
    ms === undefined
      ? 'It starts again. There is no checkpoint yet, so it begins empty.'
      : `It starts again, with the state of the checkpoint taken at ${time(ms)}.`,
  resumes:
    'It starts again from a savepoint, since async calls and its own sources are not replayed here.',
  replays: (label: string): string => `It replays \`${label}\`, which came after the checkpoint.`,
  withheld: (row: string): string => `It makes \`${row}\` again, and does not publish it.`,
  diverges: (row: string): string =>
    `This time it makes \`${row}\`, which is not what it published.`,
  arrives: (label: string, ts: number, arrival: number): string =>
    `\`${label}\` happened at ${time(ts)}, and arrives at ${time(arrival)}.`,
  unread: (input: string): string => `The job has no input named \`${input}\`, so it goes nowhere.`,
  notReached: 'The job has stopped before this event arrives.',
  stamped: (ms: number): string => `The job stamps it ${time(ms)}.`,
  filtered: (step: string): string => `\`${step}\` drops it.`,
  routed: (key: string, group: number | undefined, index: number): string =>
    `The key \`${key}\` ${group === undefined ? '' : `is in key group ${group}, which `}belongs to subtask ${index + 1}.`,
  window: (key: string | undefined, span: string | undefined): string =>
    ['the window', span, key !== undefined && `of \`${key}\``].filter(Boolean).join(' '),
  reaches: (record: string, step: string): string => `\`${record}\` reaches \`${step}\`.`,
  unplaced: 'It falls in no window.',
  opens: (window: string): string => `It opens ${window}.`,
  joins: (window: string): string => `It joins ${window}.`,
  behind: (watermark: number): string =>
    `It is behind the watermark of ${time(watermark)}, but its window has not ended.`,
  tolerated: (watermark: number, until: number): string =>
    `It is late, as the watermark is at ${time(watermark)}, but allowed lateness keeps its window until ${time(until)}.`,
  merges: (count: number, window: string): string =>
    count === 1
      ? `It extends a session into ${window}.`
      : `It bridges ${count} sessions into ${window}.`,
  refused: (window: string, watermark: number, until: number): string =>
    `It is too late for ${window}, which was kept until ${time(until)}. The watermark is already at ${time(watermark)}.`,
  passedBy: (watermark: number): string =>
    `It is late: the watermark is already at ${time(watermark)}.`,
  dropped: 'It is dropped.',
  sidelined: (tag: string): string => `It goes to the side output \`${tag}\`.`,
  rises: (watermark: number): string => `The watermark rises to ${time(watermark)}.`,
  stays: (watermark: number): string => `The watermark stays at ${time(watermark)}.`,
  firesAtEnd: (window: string): string => `That ends ${window}, which fires.`,
  firesNow: (window: string): string => `The trigger fires ${window}.`,
  giving: (results: string): string => `It gives \`${results}\`.`,
  givingNothing: 'It gives nothing.',
  purges: 'The window is emptied.',
  expires: (window: string): string => `Time is up for ${window}, which expires.`,
  setsTimer: (isEventTime: boolean, ms: number): string =>
    `A timer is set for ${time(ms)} ${isEventTime ? 'of event time' : 'on the clock'}.`,
  deletesTimer: (ms: number): string => `The timer for ${time(ms)} is deleted.`,
  firesTimer: (key: string, ms: number): string => `The timer of \`${key}\` for ${time(ms)} fires.`,
  keeps: (key: string | undefined, name: string, value: string | undefined): string =>
    `${key === undefined ? '' : `For \`${key}\`, `}\`${name}\` is now ${value === undefined ? 'empty' : `\`${value}\``}.`,
  gives: (output: string, row: string): string => `\`${output}\` gets \`${row}\`.`,
  fruitless: 'Its arrival gives no row.',
  fails: 'Then the job stops with an error.',
  firesLater: (window: string, ms: number | undefined): string =>
    `Later, ${ms === undefined ? 'when the input ends' : `at ${time(ms)}`}, ${window} fires.`,
  neverFires: (window: string): string => `After this, ${window} never fires.`,
  more: (count: number): string => `And ${count} more.`,
};

export type Words = typeof en;
