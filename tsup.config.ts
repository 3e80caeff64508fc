import { copyFile } from 'node:fs/promises';
import { defineConfig } from 'tsup';

const SUBPATHS = ['dbapi', 'etl', 'arrow', 'cache', 'embedded', 'compat', 'kysely'];

const ENTRIES = {
  index: 'src/index.ts',
  ...Object.fromEntries(SUBPATHS.map((name) => [name, `src/${name}/index.ts`])),
};

export default defineConfig({
  entry: { ...ENTRIES, cli: 'src/cli/main.ts' },
  format: ['esm', 'cjs'],
  target: 'node20',
  dts: { entry: ENTRIES },
  clean: true,
  // Subpaths share their code, and with it the caches.
  splitting: true,
  // This has Rollup make the CommonJS. Without it tsup uses Sucrase, which breaks `yield` after `??`.
  treeshake: true,
  removeNodeProtocol: false,
  external: ['./lazy-packages.cjs'],
  onSuccess: () => copyFile('src/runtime/lazy-packages.cjs', 'dist/lazy-packages.cjs'),
});
