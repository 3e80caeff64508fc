export * from './classes.js';
export * from './conversion.js';
export * from './suggest.js';
export * from './show.js';
export * from './brand.js';
