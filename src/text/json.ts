// The driver's own JSON, as files hold it. Unlike the server's, it loses nothing when `JSON.parse` reads it.
import { objectText } from '../columns/index.js';
import { classifyText, type Dialect, plainText } from './formatter.js';

function jsonDialect(longInteger: (digits: string) => string, members?: Dialect): Dialect {
  const object: Dialect['object'] = (entries) =>
    objectText(entries.map(([key, value]) => [JSON.stringify(key), value]));
  const dialect: Dialect = {
    null: 'null',
    whole(type) {
      const text = plainText(type);
      if (type.kind === 'integer' || type.kind === 'interval')
        return (value: number | bigint) =>
          Number.isSafeInteger(Number(value)) ? String(value) : longInteger(String(value));
      if (type.kind === 'float') return (value) => (Number.isFinite(value) ? text(value) : `"${text(value)}"`);
      if (type.kind === 'boolean') return text;
      // Bytes that are not text are written as Node writes a Buffer.
      return classifyText(type) === 'text' ? (value) => JSON.stringify(value) : (value) => `"${text(value)}"`;
    },
    array: (items) => `[${items.join()}]`,
    tuple: (items, names) =>
      names.length > 0 ? object(items.map((item, at) => [names[at]!, item])) : `[${items.join()}]`,
    // A Tuple or bytes cannot be the key of an object, so such a Map becomes an array of pairs.
    map: (entries) => (entries.some(([key]) => /^[[{]/.test(key)) ? `[[${entries.join('],[')}]]` : objectText(entries)),
    object,
    members,
  };
  // A float that is a key is spelt as JavaScript spells it, so that it is the key which `decode: 'json'` gives.
  const keyFormat: Dialect['whole'] = (type) => {
    const format = dialect.whole(type);
    return type.kind === 'float'
      ? (key) => (key && Number.isFinite(key) ? String(Number(format(key))) : format(key))
      : format;
  };
  return { ...dialect, keys: { ...dialect, whole: keyFormat } };
}

/** JSON in which every integer is bare. It is for places where no type would say that a string stands for a number. */
export const UNTYPED_JSON: Dialect = jsonDialect((digits) => digits);

/** JSON in which an integer past 2^53 is a string, since many readers would silently round it. */
export const FILE_JSON: Dialect = jsonDialect((digits) => `"${digits}"`, UNTYPED_JSON);
