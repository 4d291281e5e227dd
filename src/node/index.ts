export { directoryStorage } from './storage/directory-storage.ts';
