import { ByteReader } from '../byte-reader.ts';
import type { OpenReader } from '../parcel-reader.ts';
import { CsvFormat } from './csv.ts';

export const openCsv: OpenReader = (settings, known) =>
  new ByteReader((context) => new CsvFormat(context, known), settings);
