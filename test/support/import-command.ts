import { vi } from 'vitest';
import { readCall } from '../../src/cli/command.js';
import { importCommand } from '../../src/cli/import/command.js';

/** Runs `import` in this process, which is much faster than starting one. Gives what it has said on stderr, and any error. */
export async function runImport(client, args) {
  let said = '';
  const spies = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, 'write'));
  spies[0].mockReturnValue(true);
  spies[1].mockImplementation((text) => Boolean((said += text)));
  try {
    await importCommand.run({
      ...readCall('import', importCommand, args),
      client: () => client,
      signal: new AbortController().signal,
    });
    return { said };
  } catch (error) {
    return { said, error };
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}
