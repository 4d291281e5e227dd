import { type BuildOptions, build } from 'esbuild';

/** What a user's bundler makes of a module, whose relative imports start from this folder. */
export async function bundle(contents: string, options: BuildOptions): Promise<string> {
  const { outputFiles } = await build({
    ...options,
    stdin: { contents, resolveDir: import.meta.dirname },
    bundle: true,
    format: 'esm',
    // Without the project's own path mapping, `millrace` is the built package.
    tsconfigRaw: {},
    write: false,
  });
  return outputFiles[0].text;
}
