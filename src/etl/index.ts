export { FileError, type FileFormat, type FileSource, type ReadOptions } from '../formats/index.js';
export { connectionFromEnv } from './connection-from-env.js';
export { copy, type CopyOptions } from './copy.js';
export type { Destination } from './destination.js';
export { type ExportFormat, type ExportOptions, type ExportResult, exportRows } from './export-rows.js';
export { type ImportOptions, type ImportProgress, type ImportResult, importFile } from './import-file.js';
export { getFirst, getRecords, run, type RunOptions } from './jobs.js';
export { load, type LoadOptions, type LoadProgress } from './load.js';
export { waitFor, type WaitOptions } from './wait-for.js';
