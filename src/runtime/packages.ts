// Other packages, loaded so that the driver works the same when it is installed, bundled, or run under Jest.
import nodeModule from 'node:module';
import { join } from 'node:path';
import { UsageError } from '../errors/index.js';
import lazy from './lazy-packages.cjs';

/** Optional packages that make the driver faster, and that no bundler can carry. */
interface AddOns {
  'lz4-napi': typeof import('lz4-napi');
  '@node-rs/xxhash': typeof import('@node-rs/xxhash');
  '@bokuweb/zstd-wasm': typeof import('@bokuweb/zstd-wasm');
}

/**
 * The driver uses inner parts of these peers, so it needs these releases. package.json allows any release of each peer,
 * since npm would otherwise refuse to install the driver beside another one, even for a program that never loads it.
 */
const PEER_RELEASES: Record<string, string | undefined> = {
  hyparquet: '1.33',
  'hyparquet-writer': '0.17',
  chdb: '3.4',
};

/** Modules of Node that most programs never make the driver use, and that would slow its import. */
interface BuiltIns {
  'node:fs': typeof import('node:fs');
  'node:tls': typeof import('node:tls');
  'node:v8': typeof import('node:v8');
  'node:vm': typeof import('node:vm');
  'node:worker_threads': typeof import('node:worker_threads');
  'node:zlib': typeof import('node:zlib');
}

const builtIns: Partial<BuiltIns> = {};
const addOns = new Map<string, unknown>();

/** Packages that are always there, since a bundler takes them along. */
export const PACKAGES = { ...lazy, iconv: loadIconv };

/** The add-on, or nothing if it is not installed or does not load on this platform. */
export function loadAddOn<Name extends keyof AddOns>(name: Name): AddOns[Name] | undefined {
  if (!addOns.has(name)) {
    try {
      addOns.set(name, requireFrom()(name));
    } catch {
      addOns.set(name, undefined);
    }
  }
  return addOns.get(name) as AddOns[Name] | undefined;
}

/** Loads an optional peer that is an ES module. Bundlers do not follow this, so programs that lack it still build. */
export async function loadPeer<Module>(name: string, need: string): Promise<Module> {
  const [base] = name.split('/') as [string];
  checkPeerRelease(base, need);
  try {
    return (await import(/* webpackIgnore: true */ /* turbopackIgnore: true */ /* @vite-ignore */ name)) as Module;
  } catch (cause) {
    const install = `npm install ${base}${PEER_RELEASES[base] ? `@${PEER_RELEASES[base]}` : ''}`;
    throw new UsageError(`${need} needs a package that could not be loaded. Run: ${install}`, { cause });
  }
}

/** Throws if the peer is installed, as seen from the file `from`, in a release that the driver cannot work with. */
export function checkPeerRelease(name: string, need: string, from?: string): void {
  const [wanted, require] = [PEER_RELEASES[name], requireFrom(from)];
  const folders = wanted ? (require.resolve.paths?.(name) ?? []) : [];
  const manifest = folders.map((folder) => join(folder, name, 'package.json')).find(builtIn('node:fs').existsSync);
  const found = manifest && (require(manifest) as { version: string }).version;
  if (found && !found.startsWith(`${wanted}.`))
    throw new UsageError(
      `${need} needs ${name} ${wanted}, but ${found} is installed. Run: npm install ${name}@${wanted}`,
    );
}

/** A `require` that bundlers do not follow. It resolves from a file: by default the one that holds this code. */
export function requireFrom(file: string = ownFile()): NodeJS.Require {
  // webpack rewrites a call that it can see, and warns of one that it cannot resolve.
  return (Reflect.get(nodeModule, 'createRequire') as typeof nodeModule.createRequire)(file);
}

/** In a CommonJS bundle `import.meta` is empty, and esbuild warns of it. The stack knows the file in any format. */
function ownFile(): string {
  const { prepareStackTrace, stackTraceLimit } = Error;
  try {
    Error.stackTraceLimit = 1;
    Error.prepareStackTrace = (_, [site]) => site?.getFileName();
    const file = new Error().stack;
    if (typeof file === 'string' && /^(file:|\/|\\|[a-z]:[\\/])/i.test(file)) return file;
  } catch {
    // With frozen intrinsics the stack cannot be asked.
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
  return join(process.cwd(), 'index.js');
}

/** iconv-lite requires modules of Node. In an ES module bundle, esbuild looks for a global `require` to do that. */
function loadIconv(): ReturnType<typeof lazy.iconv> {
  const hasRequire = 'require' in globalThis;
  if (!hasRequire) Reflect.set(globalThis, 'require', requireFrom());
  try {
    const iconv = lazy.iconv();
    // This loads the rest of it.
    iconv.encodingExists('utf8');
    return iconv;
  } finally {
    if (!hasRequire) Reflect.deleteProperty(globalThis, 'require');
  }
}

/** A module of Node, loaded when it is first needed. */
export function builtIn<Name extends keyof BuiltIns>(name: Name): BuiltIns[Name] {
  return (builtIns[name] ??= requireFrom()(name) as BuiltIns[Name]);
}
