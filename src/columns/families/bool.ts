import type { Codec } from '../codec.js';
import { fixedWidthCodec } from '../codecs/fixed-width.js';
import { cachingPrinter } from '../codecs/plain-text.js';
import { wrongKind } from '../codecs/numbers.js';
import type { CodecContext } from '../context.js';
import type { Families } from '../types/data-type.js';
import { readAs } from '../typescript.js';
import { scalarForm } from '../values/json-form.js';

const TRUE_TEXT = /^(true|t|yes|y|on|1)$/i;
const FALSE_TEXT = /^(false|f|no|n|off|0)$/i;

/** Bool. */
export const BOOL_FAMILIES: Families = {
  Bool: { codes: { 0x2d: [] }, define: () => ({ kind: 'boolean', createCodec: boolCodec }) },
};

/** It also takes 0 and 1, which is what a comparison in SQL gives. */
function boolCodec(context: CodecContext): Codec {
  const toBoolean = (value: unknown): boolean => {
    if ((value === 0 || value === 1) && !context.exact) return value === 1;
    if (typeof value === 'string' && context.parsesText) {
      if (TRUE_TEXT.test(value)) return true;
      if (FALSE_TEXT.test(value)) return false;
    }
    const form = scalarForm(value, context);
    if (form !== undefined) return toBoolean(form);
    throw wrongKind(value, 'Bool', context, 'a boolean', "'true', 'false', 'yes', 'no', '1' or '0'");
  };
  return fixedWidthCodec({
    typeScript: readAs('boolean'),
    width: 1,
    read({ bytes }, at, count) {
      const values = new Array<boolean>(count);
      for (let row = 0; row < count; row++) values[row] = bytes[at + row] !== 0;
      return values;
    },
    printer(input, start) {
      const print = cachingPrinter((out, at, byte) => out.textAt(at, String(byte !== 0)));
      return (out, at, row) => print(out, at, input.bytes[start + row]!);
    },
    cases: [{ test: "typeof value === 'boolean'", store: 'view.setUint8(at, value ? 1 : 0)' }],
    readSource: (at) => `view.getUint8(${at}) !== 0`,
    write: (out, value) => out.uint8((typeof value === 'boolean' ? value : toBoolean(value)) ? 1 : 0),
  });
}
