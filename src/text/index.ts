export * from './delimited.js';
export * from './formatter.js';
export * from './formula-guard.js';
export * from './json.js';
export * from './parser.js';
export * from './quoted.js';
export * from './scanner.js';
export * from './server-output.js';
