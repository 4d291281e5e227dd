import { writeWtf8 } from '../base/wtf8.ts';
import { FILE_START, MESSAGE_START } from './arrow/signature.ts';
import type { Encoding } from './input-options.ts';

const NO_BYTES = new Uint8Array();
const encoder = new TextEncoder();

/** Windows-1252 is Latin-1 but for these 32 bytes. Platforms disagree on them, so they are here. */
const WINDOWS_1252_FROM_0X80 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

const UTF8_MARK = '\xef\xbb\xbf';
const LONGEST_SIGNATURE = 8;
const BINARY_SIGNATURES: [start: string, advice: string][] = [
  ['\x1f\x8b', 'gzipped. Decompress it first'],
  ['PK\x03\x04', 'a zip archive or an Excel workbook. Unpack it, or save the sheet as CSV'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook. Save the sheet as CSV'],
  ['\x28\xb5\x2f\xfd', 'compressed with Zstandard. Decompress it first'],
  ['\xfd7zX', 'compressed with xz. Decompress it first'],
  ['BZh91A', 'compressed with bzip2. Decompress it first'],
  ['PAR1\x15', 'Parquet. Export it as CSV or NDJSON'],
  [FILE_START, "an Arrow file. Read it with the format 'arrow'"],
  [MESSAGE_START, "an Arrow stream. Read it with the format 'arrow'"],
  ['\xff\xfe\0\0', 'UTF-32. Save it as UTF-8'],
  ['\0\0\xfe\xff', 'UTF-32. Save it as UTF-8'],
];

export interface TranscoderSettings {
  readonly encoding: Encoding | undefined;
  /** Whether to fall back on Windows-1252 when the first non-ASCII bytes are not UTF-8. */
  readonly mayBeLegacyText: boolean;
  onLegacyText(): void;
  refusal(reason: string): Error;
}

/** Part of a stored format. */
export interface SavedTranscoder {
  readonly encoding: Encoding | 'ascii' | undefined;
  readonly held: Uint8Array;
}

/** Turns chunks of text into UTF-8 without a byte-order mark. UTF-8 itself is not copied. */
export class Transcoder {
  readonly #settings: TranscoderSettings;
  /** `ascii` means that nothing so far tells UTF-8 from Windows-1252. */
  #encoding: Encoding | 'ascii' | undefined;
  #held: Uint8Array = NO_BYTES;
  #utf16: InstanceType<typeof TextDecoder> | undefined;

  constructor(settings: TranscoderSettings, saved?: SavedTranscoder) {
    this.#settings = settings;
    this.#encoding = saved?.encoding;
    this.#held = saved?.held ?? NO_BYTES;
  }

  save(): SavedTranscoder {
    return { encoding: this.#encoding, held: this.#held };
  }

  /** Whether, for now, it gives chunks back as they are. */
  get passesBytes(): boolean {
    return this.#encoding === 'utf-8' || this.#encoding === 'ascii';
  }

  convert(chunk: Uint8Array, isLast: boolean): Uint8Array {
    let bytes = this.#held.length > 0 ? joinBytes(this.#held, chunk) : chunk;
    this.#held = NO_BYTES;
    if (this.#encoding === undefined) {
      const start = String.fromCharCode(...bytes.subarray(0, LONGEST_SIGNATURE));
      if (!isLast && couldBecomeSignature(start)) return this.#hold(bytes, 0);
      bytes = bytes.subarray(this.#recognise(start));
    }
    if (this.#encoding === 'ascii') {
      const at = firstNonAscii(bytes);
      if (at === bytes.length) return bytes;
      const length = Math.clz32(~(bytes[at] << 24));
      if (at + length > bytes.length && !isLast) return this.#hold(bytes, at);
      this.#encoding = isUtf8(bytes.subarray(at, at + length)) ? 'utf-8' : 'windows-1252';
      if (this.#encoding !== 'utf-8') this.#settings.onLegacyText();
    }
    if (this.#encoding === 'utf-8') return bytes;
    if (this.#encoding === 'windows-1252') return fromWindows1252(bytes);
    // A decoder could hold half a character back itself, but could not be saved with it.
    if (!isLast) bytes = this.#hold(bytes, endOfWholeUtf16(bytes, this.#encoding === 'utf-16le'));
    this.#utf16 ??= new TextDecoder(this.#encoding, { ignoreBOM: true });
    return encoder.encode(this.#utf16.decode(bytes));
  }

  /** Keeps the bytes from `at` for next time, and gives those before. */
  #hold(bytes: Uint8Array, at: number): Uint8Array {
    this.#held = new Uint8Array(bytes.subarray(at));
    return bytes.subarray(0, at);
  }

  /** Sets the encoding from the first bytes, and gives the length of a byte-order mark. */
  #recognise(start: string): number {
    const binary = BINARY_SIGNATURES.find(([signature]) => start.startsWith(signature));
    if (binary)
      throw this.#settings.refusal(`This is not text that can be read: it is ${binary[1]}.`);

    const hasUtf8Mark = start.startsWith(UTF8_MARK);
    const { encoding, mayBeLegacyText } = this.#settings;
    if (hasUtf8Mark) this.#encoding = 'utf-8';
    else if (start.startsWith('\xff\xfe')) this.#encoding = 'utf-16le';
    else if (start.startsWith('\xfe\xff')) this.#encoding = 'utf-16be';
    else if (encoding) this.#encoding = encoding;
    else if (start.indexOf('\0') === 1) this.#encoding = 'utf-16le';
    else if (start[0] === '\0' && start[1] > '\0') this.#encoding = 'utf-16be';
    else this.#encoding = mayBeLegacyText ? 'ascii' : 'utf-8';
    if (hasUtf8Mark) return UTF8_MARK.length;
    return /^(\xff\xfe|\xfe\xff)/.test(start) ? 2 : 0;
  }
}

function endOfWholeUtf16(bytes: Uint8Array, isLittleEndian: boolean): number {
  const end = bytes.length - (bytes.length % 2);
  const isHighSurrogate = (bytes[end - (isLittleEndian ? 1 : 2)] & 0xfc) === 0xd8;
  return isHighSurrogate ? end - 2 : end;
}

function couldBecomeSignature(start: string): boolean {
  const signatures = [UTF8_MARK, ...BINARY_SIGNATURES.map(([signature]) => signature)];
  return start.length < 2 || signatures.some((other) => other !== start && other.startsWith(start));
}

/** `room` is how many bytes to leave free after the two, in the same buffer. */
export function joinBytes(first: Uint8Array, second: Uint8Array, room = 0): Uint8Array {
  const joined = new Uint8Array(first.length + second.length + room);
  joined.set(first);
  joined.set(second, first.length);
  return joined.subarray(0, joined.length - room);
}

function firstNonAscii(bytes: Uint8Array): number {
  const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let at = 0;
  while (
    at + 8 <= bytes.length &&
    !((words.getInt32(at, true) | words.getInt32(at + 4, true)) & 0x80808080)
  )
    at += 8;
  while (at < bytes.length && bytes[at] < 0x80) at++;
  return at;
}

function isUtf8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

function fromWindows1252(bytes: Uint8Array): Uint8Array {
  let size = 0;
  for (const byte of bytes) size += byte < 0x80 ? 1 : 3;
  const utf8 = new Uint8Array(size);
  let end = 0;
  for (const byte of bytes) {
    if (byte < 0x80) utf8[end++] = byte;
    else
      end = writeWtf8(WINDOWS_1252_FROM_0X80[byte - 0x80] ?? String.fromCharCode(byte), utf8, end);
  }
  return utf8.subarray(0, end);
}
