// Bundles the worker like the package, so that the contenders need no flag.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { build } from 'tsup';

const CACHE = 'node_modules/.cache/bench';

/** Bundles today's benchmark with the source of the working tree, or of a commit. Gives the path to run. */
export async function bundleWorker(commit?: string): Promise<string> {
  const outDir = `${CACHE}/${commit ? 'commit' : 'tree'}`;
  const root = commit ? checkOut(commit) : '.';
  await build({
    config: false,
    entry: { worker: `${root}/bench/worker.ts` },
    format: 'esm',
    target: 'node20',
    outDir,
    // A commit may be older than the subpath that peer.ts imports.
    external: [/^(?!\.|node_modules\/)/, ...(existsSync(`${root}/src/compat`) ? [] : [/\/peer\.js$/])],
    banner: { js: "import { createRequire as create } from 'node:module'; const require = create(import.meta.url);" },
    outExtension: () => ({ js: '.mjs' }),
    clean: true,
    silent: true,
  });
  return `${outDir}/worker.mjs`;
}

function checkOut(commit: string): string {
  const root = `${CACHE}/source`;
  rmSync(root, { recursive: true, force: true });
  mkdirSync(root, { recursive: true });
  const input = execFileSync('git', ['archive', '--end-of-options', commit, 'src'], { maxBuffer: 2 ** 28 });
  execFileSync('tar', ['-x', '-C', root], { input });
  cpSync('bench', `${root}/bench`, { recursive: true });
  return `./${root}`;
}
