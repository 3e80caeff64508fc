export * from './bind.js';
export * from './insert-parts.js';
export * from './lexer.js';
export * from './statement.js';
export * from './template.js';
export { findRefusedInstants } from './dates.js';
export * from './script.js';
