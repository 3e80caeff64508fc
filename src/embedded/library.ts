import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { UsageError } from '../errors/index.js';
import { checkPeerRelease, requireFrom } from '../runtime/index.js';

const LIBRARY_PACKAGES: Record<string, string | undefined> = {
  'linux-x64': '@chdb/lib-linux-x64-gnu',
  'linux-arm64': '@chdb/lib-linux-arm64-gnu',
  'darwin-x64': '@chdb/lib-darwin-x64',
  'darwin-arm64': '@chdb/lib-darwin-arm64',
};

/** Where the server's shared library, and the package that calls into it, are installed. */
interface LibraryPaths {
  libraryPath: string;
  ffiPath: string;
}

/** Finds the optional packages as seen from the driver, or from the module `from`, or says how to get them. */
export function findLibrary(from?: string, platform: string = `${process.platform}-${process.arch}`): LibraryPaths {
  const libraryPackage = LIBRARY_PACKAGES[platform];
  if (!libraryPackage) {
    throw new UsageError(
      `The embedded ClickHouse is not built for ${platform}, only for Linux (glibc) and macOS on x64 and arm64. ` +
        'Use WSL, or run a ClickHouse server and connect to that.',
    );
  }
  const install = 'Install it with: npm install --save-dev chdb@3.4 ffi-rs';
  const chdbPath = resolve('chdb', from, install);
  checkPeerRelease('chdb', 'The embedded ClickHouse', from);
  const ffiPath = resolve('ffi-rs', from, install);
  const reinstall = 'It comes with chdb: install without --omit=optional, and on Linux use glibc (not Alpine).';
  const libraryPath = join(dirname(resolve(libraryPackage, chdbPath, reinstall)), 'libchdb.so');
  if (!existsSync(libraryPath)) throw new UsageError(`${libraryPath} is missing. ${reinstall}`);
  return { libraryPath, ffiPath };
}

function resolve(name: string, from: string | undefined, advice: string): string {
  try {
    return requireFrom(from).resolve(name);
  } catch (cause) {
    throw new UsageError(`The embedded ClickHouse needs the optional package "${name}". ${advice}`, { cause });
  }
}
