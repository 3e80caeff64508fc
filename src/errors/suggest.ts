import { distance } from 'fastest-levenshtein';
import { UsageError } from './classes.js';

/** ` Did you mean "x"?` for the candidate nearest to `name`, or nothing when none is near. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const plain = (text: string): string => text.toLowerCase().replaceAll('_', '');
  const wanted = plain(name);
  let nearest: string | undefined;
  let best = Math.min(name.length, Math.max(2, Math.floor(name.length / 3)) + 1);
  for (const candidate of candidates) {
    const other = plain(candidate);
    const isPrefix =
      Math.min(wanted.length, other.length) > 3 && (other.startsWith(wanted) || wanted.startsWith(other));
    const edits = Math.min(distance(wanted, other), isPrefix ? 2 : Infinity);
    if (edits < best) [nearest, best] = [candidate, edits];
  }
  return nearest === undefined ? '' : ` Did you mean ${JSON.stringify(nearest)}?`;
}

/** The hint for a key that is none of the `known` names: the nearest of those, or else the option that drops the key. */
export function unknownKeyHint(key: string, known: Iterable<string>): string {
  return didYouMean(key, known) || ' To drop such keys, set ignoreUnknownKeys.';
}

/** Throws for the first key of `options` that is not `known`: a misspelt option must not be silently ignored. */
export function rejectUnknownOptions(kind: string, options: object, known: readonly string[]): void {
  for (const name of Object.keys(options)) {
    if (known.includes(name)) continue;
    const hint =
      didYouMean(name, known) ||
      didYouMean(name.replace(/^[a-z]+_/, ''), known) ||
      `${known.includes('params') ? ` If it is a parameter, pass { params: { ${name}: … } }.` : ''} Known options: ${known.join(', ')}.`;
    throw new UsageError(`Unknown ${kind} option ${JSON.stringify(name)}.${hint}`);
  }
}
