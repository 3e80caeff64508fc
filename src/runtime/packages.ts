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

/** The driver uses inner parts of these, so it needs the releases that package.json names. */
const PEER_VERSIONS: Record<string, string | undefined> = { hyparquet: '@1.33', 'hyparquet-writer': '@0.17' };

/** Modules of Node that most programs never make the driver use, and that would slow its import. */
interface BuiltIns {
  'node:tls': typeof import('node:tls');
  'node:v8': typeof import('node:v8');
  'node:vm': typeof import('node:vm');
  'node:worker_threads': typeof import('node:worker_threads');
  'node:zlib': typeof import('node:zlib');
}

const builtIns: Partial<BuiltIns> = {};
const addOns = new Map<string, unknown>();

/** Packages that are always there, since a bundler takes them along. */
export const PACKAGES = { fzstd: lazy.fzstd, xxhash: lazy.xxhash, iconv: loadIconv };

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
  try {
    return (await import(/* webpackIgnore: true */ /* turbopackIgnore: true */ /* @vite-ignore */ name)) as Module;
  } catch (cause) {
    const [base] = name.split('/') as [string];
    const install = `npm install ${base}${PEER_VERSIONS[base] ?? ''}`;
    throw new UsageError(`${need} needs a package that could not be loaded. Run: ${install}`, { cause });
  }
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
