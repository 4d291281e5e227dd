import { gzipSync } from 'node:zlib';

/** Files of `count` records in each format and encoding: name, format, bytes, records. */
export function fileSamples(count) {
  const numbers = Array.from({ length: count }, (_, n) => n);
  const lines = numbers.map((n) => `é😀 ${n}`);
  const latin = numbers.map((n) => (n < 3 ? `e ${n}` : `é€ ${n}`));
  const objects = numbers.map((n) => ({ n, text: `é\n${n}` }));
  // Only the first row shows that zip is text.
  const rows = numbers.map((n) => ({ zip: n ? `${n}` : '007', note: `a\n"é"`, money: n + 0.5 }));
  const ndjson = objects.map((object) => JSON.stringify(object)).join('\n');
  const csv = `zip;note;money\r\n${rows.map(({ zip }, n) => `${zip};"a\n""é""";${n},5\r\n`).join('')}`;
  const half = Math.floor(csv.length / 2);
  const member = csv.indexOf('\r\n', half) + 2;
  return [
    ['text', 'text', Buffer.from(lines.join('\r\n')), lines],
    ['UTF-16', 'text', Buffer.from(`\ufeff${lines.join('\n')}`, 'utf16le'), lines],
    [
      'Windows-1252',
      'text',
      Buffer.from(latin.join('\n').replaceAll('€', '\x80'), 'latin1'),
      latin,
    ],
    ['NDJSON', 'ndjson', Buffer.from(ndjson), objects],
    ['JSON', 'json', Buffer.from(JSON.stringify(objects, null, 1)), objects],
    ['CSV', 'csv', Buffer.from(csv), rows],
    ['gzipped NDJSON', 'ndjson', gzipSync(ndjson), objects],
    [
      'gzipped CSV',
      'csv',
      Buffer.concat([gzipSync(csv.slice(0, member)), gzipSync(csv.slice(member))]),
      rows,
    ],
  ];
}
