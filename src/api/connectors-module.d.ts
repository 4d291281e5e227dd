// package.json resolves `#connectors` to src/node/connectors/ under Node, and elsewhere to nothing.

import type { Connectors } from './connectors.ts';

export const connectors: Connectors | undefined;
