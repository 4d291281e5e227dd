export const BYTE_FORMATS = ['ndjson', 'json', 'csv', 'text', 'arrow'] as const;

export type ByteFormat = (typeof BYTE_FORMATS)[number];

/** Those that are text, which a `ByteReader` cuts into rows. */
export type TextualFormat = Exclude<ByteFormat, 'arrow'>;
