import { memoryStorage } from 'millrace';
import { directoryStorage } from 'millrace/node';
import { scratchFolder } from '../support/folders.ts';
import { describeStorage } from './storage-suite.ts';

describeStorage('memoryStorage', memoryStorage);
describeStorage('directoryStorage', () => directoryStorage(scratchFolder()));
