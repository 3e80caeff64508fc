import { brand, ConversionError, type ConversionErrorDetails } from '../errors/index.js';

/** Where in a file something is. */
export interface FilePlace {
  /** The file's path. For a stream that has none, `'the stream'`. */
  file: string;
  /** The line on which the row begins, counted from 1. In Parquet, the number of the row. */
  line?: number | undefined;
}

/** A file, or one row of it, cannot be read as it is. */
export class FileError extends ConversionError {
  static {
    brand(this, 'FileError');
  }

  override name: string = 'FileError';
  /** The file's path. For a stream that has none, `'the stream'`. */
  readonly file: string;
  /** The line on which the row begins, counted from 1. In Parquet, the number of the row. */
  readonly line: number | undefined;

  constructor(problem: string, { file, line, ...details }: FilePlace & ConversionErrorDetails) {
    const unit = /\.parquet$/i.test(file) ? 'row' : 'line';
    const column = details.column === undefined ? '' : `, column ${JSON.stringify(details.column)}`;
    super(`In ${file}${line === undefined ? '' : `, ${unit} ${line}`}${column}: ${problem}`, details);
    this.file = file;
    this.line = line;
  }
}
