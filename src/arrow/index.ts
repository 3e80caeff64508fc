export { type ArrowData, insertArrow } from './insert-arrow.js';
export { type ArrowQueryOptions, queryArrow } from './query-arrow.js';
