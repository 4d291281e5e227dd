// Files and sockets. Their code is in the Node host, which `#connectors` resolves to only there.

import { MillraceError } from '../base/errors.ts';
import type { ByteFormat } from '../formats/byte-formats.ts';
import type { InputOptions } from '../formats/input-options.ts';
import type { SerializationSchema } from '../functions/schemas.ts';
import type { StepSpec } from '../graph/nodes.ts';

export const FileProcessingMode = {
  PROCESS_ONCE: 'PROCESS_ONCE',
  /** Looks for new files, and reads on in those that grow. */
  PROCESS_CONTINUOUSLY: 'PROCESS_CONTINUOUSLY',
} as const;
export type FileProcessingMode = keyof typeof FileProcessingMode;

export const WriteMode = { NO_OVERWRITE: 'NO_OVERWRITE', OVERWRITE: 'OVERWRITE' } as const;
export type WriteMode = keyof typeof WriteMode;

/** As in Flink, true means that the file or folder is passed over. */
export type FilePathFilter = { filterPath(path: string): unknown } | ((path: string) => unknown);

/**
 * A format for `readFile`, with the options that `env.input()` takes.
 * @example
 * env.readFile({ format: 'csv', delimiter: ';', types: { zip: 'string' } }, 'orders');
 */
export interface FileFormat extends InputOptions {
  readonly format: ByteFormat;
}

/** Has `readFile` read lines of text. */
export class TextInputFormat {
  /** @internal */
  filter: FilePathFilter | undefined;
  /** @internal */
  isNested = false;

  /** As in Flink, the path that counts is the one given to `readFile`. */
  // biome-ignore lint/complexity/noUselessConstructor: it lets Flink's argument compile
  constructor(_path?: string | URL) {}

  setFilesFilter(filter: FilePathFilter): this {
    this.filter = filter;
    return this;
  }

  /** Whether to read the folders within the folder. */
  setNestedFileEnumeration(isNested: boolean): this {
    this.isNested = isNested;
    return this;
  }
}

/** @internal */
export interface Connectors {
  readFile(
    format: TextInputFormat | ByteFormat | FileFormat,
    path: string | URL,
    mode?: FileProcessingMode,
    interval?: unknown,
    filter?: FilePathFilter,
  ): StepSpec;
  socketTextStream(host: string, port: number, delimiter?: string, maxRetry?: number): StepSpec;
  writeAsText(path: string | URL, mode?: WriteMode): StepSpec;
  writeAsCsv(
    path: string | URL,
    mode?: WriteMode,
    rowDelimiter?: string,
    fieldDelimiter?: string,
  ): StepSpec;
  writeToSocket(host: string, port: number, schema?: SerializationSchema<never>): StepSpec;
  /** The file's absolute path, once it is known to exist. */
  cachedFile(path: string | URL): string;
}

let connectors: Connectors | undefined;

/** @internal They build on the API, so it cannot import them: the package's entry hands them in. */
export function useConnectors(given: Connectors | undefined): void {
  connectors = given;
}

const INSTEAD = {
  source:
    "Use env.input('name'), and send it a string, Blob or ReadableStream; or give addSource() a blobSource(), fetchSource() or webSocketSource().",
  sink: "Use output('name') and subscribe to it, or addSink().",
  file: 'Fetch the file in open(), or give what it holds as parameters.',
};

/** @internal */
export function underNode(method: string, role: keyof typeof INSTEAD): Connectors {
  if (connectors) return connectors;
  throw new MillraceError(`${method}() works only under Node. ${INSTEAD[role]}`);
}
