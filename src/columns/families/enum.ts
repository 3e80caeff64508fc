import { didYouMean, invalidValue } from '../../errors/index.js';
import { asBuffer, asDataView } from '../../wire/index.js';
import type { Codec } from '../codec.js';
import { fixedWidthCodec } from '../codecs/fixed-width.js';
import { printText, cachingPrinter } from '../codecs/plain-text.js';
import type { CodecContext } from '../context.js';
import { UTF8 } from '../text-encoding.js';
import { badType } from '../types/arguments.js';
import type { Families, TypeDefinition, TypeSyntax } from '../types/data-type.js';
import { stringLiteralSource } from '../typescript.js';
import { jsonForm } from '../values/json-form.js';
import { isBytes } from '../values/kind.js';

/** Enum8 and Enum16, and the short form that lets the codes decide. */
export const ENUM_FAMILIES: Families = {
  Enum8: { codes: { 0x17: ['labels8'] }, define: (syntax) => defineEnum(syntax, 8) },
  Enum16: { codes: { 0x18: ['labels16'] }, define: (syntax) => defineEnum(syntax, 16) },
  Enum: {
    expand: ({ text, labels }) =>
      text.replace('Enum', labels.every(([, code]) => code >= -128 && code <= 127) ? 'Enum8' : 'Enum16'),
  },
};

function defineEnum(syntax: TypeSyntax, bits: 8 | 16): TypeDefinition {
  const { labels } = syntax;
  const createCodec = (context: CodecContext): Codec => enumCodec(syntax, bits / 8, context);
  return { kind: 'enum', bits, labels, example: labels[0]?.[0].toString(), createCodec };
}

/** It checks each code, because the server stores any code that it is sent, and fails later when it reads it. */
function enumCodec(type: TypeSyntax, width: number, context: CodecContext): Codec {
  const labels = new Map<number, string | Buffer>();
  const codes = new Map<string, number>();
  for (const [bytes, code] of type.labels) {
    if (Math.abs(code + 0.5) > 2 ** (width * 8 - 1)) throw badType(type.text, `the code ${code} is out of range`);
    const text = UTF8.decode(bytes, 0, bytes.length);
    labels.set(code, text ?? bytes);
    if (text !== undefined) codes.set(text, code);
  }
  if (labels.size === 0) throw badType(type.text, 'it has no labels');
  const lowest = type.labels.reduce((min, [, code]) => Math.min(min, code), Infinity);
  // Labels by `code - lowest`. An array is several times faster than the Map, and most codes lie near the lowest.
  const nearLabels = Array.from({ length: Math.min(labels.size * 2, 256) }, (_, index) => labels.get(lowest + index));

  const codeAt = (view: DataView, at: number): number => (width === 1 ? view.getInt8(at) : view.getInt16(at, true));
  const toLabel = (code: number): string | Buffer => {
    const label = labels.get(code);
    if (label === undefined) throw invalidValue(code, type.text, 'the server sent a code that has no label');
    return typeof label === 'string' ? label : Buffer.from(label);
  };
  const toCode = (value: unknown): number => {
    if (typeof value === 'number' && labels.has(value) && !context.exact) return value;
    const form = context.converts ? jsonForm(value) : value;
    const match = isBytes(form) ? type.labels.find(([bytes]) => bytes.equals(asBuffer(form))) : undefined;
    if (match) return match[1];
    if (typeof value === 'object' && typeof form !== 'object') return codes.get(form as string) ?? toCode(form);
    const hint = typeof value === 'string' ? didYouMean(value, codes.keys()) : '';
    throw invalidValue(value, type.text, `it is none of the labels or codes${hint && `.${hint}`}`);
  };

  return fixedWidthCodec({
    typeScript: () =>
      [...labels.values()].map((label) => (typeof label === 'string' ? stringLiteralSource(label) : 'Buffer')),
    width,
    defaultValue: labels.get(lowest),
    read({ view }, at, count) {
      const values = new Array<string | Buffer>(count);
      for (let row = 0; row < count; row++) {
        const code = codeAt(view, at + row * width);
        const label = nearLabels[code - lowest];
        values[row] = typeof label === 'string' ? label : toLabel(code);
      }
      return values;
    },
    printer(input, start, { text }) {
      const labelViews = new Map(type.labels.map(([bytes, code]) => [code - lowest, asDataView(bytes)]));
      const print = cachingPrinter((out, at, index) => {
        const label = labelViews.get(index);
        return label ? printText(out, at, text, label, 0, label.byteLength) : -1;
      });
      return (out, at, row) => print(out, at, codeAt(input.view, start + row * width) - lowest);
    },
    write: (out, value) => out.integer(codes.get(value as string) ?? toCode(value), width),
  });
}
