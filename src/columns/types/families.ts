import * as ALL from '../families/index.js';
import type { Family } from './data-type.js';

/** Every family by name. One that has no `define` is only another spelling. */
export const FAMILIES: ReadonlyMap<string, Partial<Family>> = new Map(Object.values(ALL).flatMap(Object.entries));
