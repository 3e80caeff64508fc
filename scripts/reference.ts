// Compares docs/api with what TypeDoc makes of the source's TSDoc. With --update, rewrites it.
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { Application } from 'typedoc';

const [MADE, KEPT] = ['node_modules/.cache/reference', 'docs/api'];

const app = await Application.bootstrapWithPlugins({ out: MADE });
const project = (await app.convert())!;
app.validate(project);
await app.generateOutputs(project);
// A link in the TSDoc that leads nowhere is a warning.
if (app.logger.hasErrors() || app.logger.hasWarnings()) process.exitCode = 1;

const read = (folder: string): string =>
  JSON.stringify(readdirSync(folder).map((name) => [name, readFileSync(`${folder}/${name}`, 'utf8')]));
if (process.argv.includes('--update')) {
  rmSync(KEPT, { recursive: true, force: true });
  cpSync(MADE, KEPT, { recursive: true });
} else if (read(MADE) !== read(KEPT)) {
  console.error(`${KEPT} is out of date. Run: npm run check:reference -- --update`);
  process.exitCode = 1;
}
