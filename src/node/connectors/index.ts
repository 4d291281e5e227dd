// What `#connectors` is under Node. The API imports this, so nothing here may import it back.

import { statSync } from 'node:fs';
import type { Connectors } from '../../api/connectors.ts';
import { fileError } from '../failure.ts';
import { writeAsCsv, writeAsText } from './file-sinks.ts';
import { readFile } from './file-source.ts';
import { absolutePath } from './paths.ts';
import { writeToSocket } from './socket-sink.ts';
import { socketTextStream } from './socket-source.ts';

function cachedFile(given: string | URL): string {
  const path = absolutePath('A cached file', given);
  try {
    statSync(path);
  } catch (error) {
    throw fileError('read', path, error);
  }
  return path;
}

export const connectors: Connectors = {
  readFile,
  socketTextStream,
  writeAsText,
  writeAsCsv,
  writeToSocket,
  cachedFile,
};
