import { MillraceError } from '../base/errors.ts';

/** A mistake on the command line. */
export class UsageError extends MillraceError {}
