// What the server holds in a column `v`, in its own bytes and text, and when two such values are the same.
import { isUtf8 } from 'node:buffer';
import { shown } from './random-values.js';

const EXACT_TEXT = {
  date_time_output_format: 'iso',
  output_format_json_quote_denormals: 1,
  output_format_json_quote_64bit_integers: 1,
  max_threads: 1,
};

/** The rows of `source`, in their order. `id` is an expression that tells them apart. */
export async function storedIn(server, source, id = '0') {
  const forms = ['RowBinary', 'TSV', 'JSONCompactEachRow'].map((format) => `hex(formatRow('${format}', v))`);
  const lines = await server.lines(`SELECT ${id}, ${forms} FROM ${source}`, EXACT_TEXT);
  return lines.filter(Boolean).map((line) => {
    const [id, ...cells] = line.split('\t');
    const [bytes, text, json] = cells.map((hex) => Buffer.from(hex, 'hex'));
    return { id: Number(id), bytes, text: String(text).slice(0, -1), json: String(json).trim(), isText: isUtf8(text) };
  });
}

/** Whether the type holds values that each have a type of their own. The untyped paths of JSON are Dynamic. */
export const hasMembers = (type) => /Variant|Dynamic|Geometry|JSON/.test(type);

export function isSame(type, a, b) {
  if (a.bytes.equals(b.bytes)) return true;
  // RowBinary has the paths of a JSON value in no fixed order. The text sorts them, and the bytes still hold their types.
  const sorted = ({ bytes }) => Buffer.from(bytes).sort();
  return /Dynamic|JSON/.test(type) && a.text === b.text && sorted(a).equals(sorted(b));
}

/** No file says which member a value was, so such values only have to look the same after a trip through one. */
export function isSameAfterFile(type, a, b) {
  return isSame(type, a, b) || (hasMembers(type) && normalizeJson(a) === normalizeJson(b));
}

/** No file says that an object in a Dynamic was a Map. It comes back as JSON, in which a dot in a key means nesting. */
export function hasDottedMapKey(type, { json }) {
  const keys = [...json.matchAll(/("(?:[^"\\]|\\.)*")(:)?/g)].filter(([, , colon]) => colon);
  return type.includes('Dynamic') && keys.some(([, key]) => key.includes('.'));
}

/**
 * The server fails on these parameters over HTTP too. It turns the parameter into a constant that it then cannot cast
 * to its own type, if that has a QBit inside another type, or a shape that holds nothing but empty arrays.
 */
export function breaksServerParameter(type, { text }) {
  const isEmptyShape = /Ring|LineString|Polygon/.test(type) && /\[\[\](,\[\])*\]/.test(text);
  return !hasMembers(type) && (type.includes('QBit', 1) || isEmptyShape);
}

function normalizeJson({ json }) {
  const plain = (value) => {
    if (value === null) return value;
    if (typeof value === 'object') return Array.isArray(value) ? value : Object.entries(value).sort();
    const text = String(value).replace(/\0+$/, '');
    if (/^\d{4}-\d\d-\d\d(T|$)/.test(text)) return `${Date.parse(text)} ${/\.\d{3}(\d*[1-9])/.exec(text)?.[1] ?? ''}`;
    return /^-?\d+(\.\d+)?(e[-+]?\d+)?$/.test(text) ? String(Number(text)) : text;
  };
  // In a QBit, the server writes a NaN or an infinity as a bare word, which is not JSON.
  const quotedWords = json.replace(/"(?:[^"\\]|\\.)*"|(-?inf|nan)/g, (token, word) => (word ? `"${word}"` : token));
  return JSON.stringify(JSON.parse(quotedWords, (_, value) => plain(value)));
}

export function described({ text, bytes }) {
  return `${shown(text)} (${bytes.toString('hex', 0, 40)})`;
}
