import { defineConfig } from 'tsup';

const SUBPATHS = ['dbapi', 'etl', 'arrow', 'cache', 'embedded'];

export default defineConfig({
  entry: { index: 'src/index.ts', ...Object.fromEntries(SUBPATHS.map((name) => [name, `src/${name}/index.ts`])) },
  format: ['esm', 'cjs'],
  target: 'node20',
  dts: true,
  clean: true,
  // Shared chunks give all subpaths the same classes, so that `instanceof` holds across them.
  splitting: true,
  // This has Rollup make the CommonJS. Without it tsup uses Sucrase, which breaks `yield` after `??`.
  treeshake: true,
  shims: true,
  removeNodeProtocol: false,
});
