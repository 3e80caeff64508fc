// Compares the built declarations with the reports in api/. With --update, rewrites the reports.
import { readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8')) as {
  exports: Record<string, { import?: { types: string } }>;
};
const declarations = Object.values(exports).flatMap((entry) => entry.import?.types ?? []);
const silent = { default: { logLevel: ExtractorLogLevel.None } };

for (const path of declarations) {
  const name = basename(path, '.d.ts');
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: resolve(path),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: 'NodeNext', lib: ['ESNext'], types: ['node'], strict: true, skipLibCheck: true },
          files: [path],
        },
      },
      // With the types that exports only refer to, since those are part of the promise too.
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: 'api',
        reportTempFolder: 'node_modules/.cache/api',
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
    },
  });
  if (Extractor.invoke(config, { localBuild: process.argv.includes('--update') }).succeeded) continue;
  console.error(
    `The API of "${name}" has changed. If that is meant, and breaks no program: npm run check:api -- --update`,
  );
  process.exitCode = 1;
}
