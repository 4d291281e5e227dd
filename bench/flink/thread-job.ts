// What each of Millrace's other threads imports. The query of its URL says which job.

import { WORKS } from './options.ts';

const query = new URL(import.meta.url).searchParams;

export default WORKS.find(
  ({ name, keys }) => name === query.get('name') && `${keys}` === query.get('keys'),
)?.job;
