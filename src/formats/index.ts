export * from './file-error.js';
export * from './infer.js';
export { type FileSource, Input } from './input.js';
export { type FileFormat, formatOf, READ_CHECKS, type ReadOptions } from './options.js';
export type { RowBatch } from './converter.js';
export { type FileRows, readRows } from './read-rows.js';
export type { Field } from './records.js';
export type { Table } from './table.js';
export * from './write-rows.js';
