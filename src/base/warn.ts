export function warnOnConsole(message: string): void {
  console.warn('%s', `millrace: ${message}`);
}
