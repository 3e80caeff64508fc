export * from './abort.js';
export * from './compile.js';
export * from './memo.js';
export * from './objects.js';
export * from './options.js';
export * from './pacer.js';
export * from './packages.js';
export * from './streams.js';
