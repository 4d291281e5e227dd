import { SuppressRestartsException } from 'millrace';

/** A client library is an optional peer dependency, so it is imported only when a job opens its connector. */
export async function loadClient<Library>(
  name: string,
  load: () => Promise<Library>,
): Promise<Library> {
  try {
    return await load();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code !== 'ERR_MODULE_NOT_FOUND' || !message.includes(`'${name}'`)) throw error;
    throw new SuppressRestartsException(
      `This connector needs the package ${name}. Install it: npm install ${name}`,
    );
  }
}
