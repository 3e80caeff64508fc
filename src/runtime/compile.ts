import { memoize } from './memo.js';

/** Past this many columns V8 neither optimises the function nor keeps its objects fast, so a loop serves as well. */
export const MAX_COMPILED_COLUMNS = 1000;

const compileOnce = memoize(200, (source): unknown => {
  try {
    return new Function(`"use strict"; return ${source}`)();
  } catch (error) {
    if ((error as Error).name === 'EvalError') return null;
    throw error;
  }
});

/**
 * Compiles a function expression, or gives `null` where the runtime forbids code generation.
 * Users' text may enter `source` only through `JSON.stringify`.
 *
 * V8 specialises a function for the values that it has met, so callers with the same source and different data pass a
 * different `cacheKey` and get a function of their own.
 */
export function compile<F>(source: string, cacheKey: string): F | null {
  return compileOnce(`${source}; ${JSON.stringify(cacheKey)}`) as F | null;
}
