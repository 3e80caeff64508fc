// Checks that each link within the manual leads to a file, and to a heading of it if it names one.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const pages = ['.', 'docs'].flatMap((folder) =>
  readdirSync(folder).flatMap((name) => (name.endsWith('.md') ? join(folder, name) : [])),
);
const withoutCode = (page: string): string => readFileSync(page, 'utf8').replace(/^```[^]*?^```/gm, '');

/** As GitHub makes them. */
function listAnchors(page: string): string[] {
  return [...withoutCode(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title!
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

const links = pages.flatMap((page) =>
  [...withoutCode(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(([, link]) => ({ page, link: link! })),
);
const broken = links.filter(({ page, link }) => {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  return !existsSync(target) || (anchor !== undefined && !listAnchors(target).includes(anchor));
});
for (const { page, link } of broken) console.error(`${page}: ${link} leads nowhere.`);
console.log(`${links.length - broken.length} of ${links.length} links resolve.`);
process.exitCode = broken.length > 0 ? 1 : 0;
