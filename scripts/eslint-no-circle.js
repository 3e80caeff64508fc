// An ESLint rule against files that import each other in a circle. Imports of types count too, which published rules skip.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

const importsByFile = new Map();

function resolveImport(from, specifier) {
  return specifier.startsWith('.') ? resolve(dirname(from), specifier.replace(/\.js$/, '.ts')) : undefined;
}

function importsOf(file) {
  if (!importsByFile.has(file)) {
    const found = existsSync(file) ? ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles : [];
    importsByFile.set(
      file,
      found.flatMap(({ fileName }) => resolveImport(file, fileName) ?? []),
    );
  }
  return importsByFile.get(file);
}

/** The files that lead from `file` to `goal`, if any do. */
function wayTo(goal, file, seen) {
  if (file === goal) return [file];
  if (seen.has(file)) return undefined;
  seen.add(file);
  for (const next of importsOf(file)) {
    const way = wayTo(goal, next, seen);
    if (way) return [file, ...way];
  }
  return undefined;
}

export const noCircle = {
  create(context) {
    const seen = new Set();
    const check = ({ source }) => {
      const imported = typeof source?.value === 'string' && resolveImport(context.filename, source.value);
      const way = imported && wayTo(context.filename, imported, seen);
      if (!way) return;
      const names = way.map((file) => relative(context.cwd, file)).join(' > ');
      context.report({ node: source, message: `This import closes a circle: ${names}.` });
    };
    return {
      ImportDeclaration: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
      ImportExpression: check,
    };
  },
};
