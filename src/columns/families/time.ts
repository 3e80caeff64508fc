import { invalidValue } from '../../errors/index.js';
import type { Codec } from '../codec.js';
import { fixedWidthCodec, readEach } from '../codecs/fixed-width.js';
import { scaleDecimalText, tooManyDigits } from '../codecs/numbers.js';
import type { CodecContext } from '../context.js';
import { formatDuration, formatFraction } from '../time/clock-text.js';
import { numberArgument } from '../types/arguments.js';
import type { Families, TypeDefinition } from '../types/data-type.js';
import { readAs } from '../typescript.js';
import { scalarForm } from '../values/json-form.js';

const TIME_TEXT = /^(-?)(\d{1,9}):([0-5]\d)(?::([0-5]\d)(\.\d+)?)?$/;
const LIMIT_SECONDS = 1000n * 3600n;

/** Time and Time64: a signed count of ticks, which may pass 24 hours. */
export const TIME_FAMILIES: Families = {
  Time: { codes: { 0x32: [] }, define: ({ text }) => defineTime(text, 32, 0) },
  Time64: {
    codes: { 0x34: ['uint8'] },
    expand: ({ literals }) => (literals.length === 0 ? 'Time64(3)' : undefined),
    define: (syntax) => defineTime(syntax.text, 64, numberArgument(syntax, 0, 0, 9)),
  },
};

function defineTime(type: string, bits: 32 | 64, precision: number): TypeDefinition {
  const createCodec = (context: CodecContext): Codec => timeCodec(type, bits / 8, precision, context);
  return { kind: 'time', bits, precision, example: '00:00:01', createCodec };
}

function timeCodec(type: string, width: number, precision: number, context: CodecContext): Codec {
  const unit = 10n ** BigInt(precision);

  const toSeconds = (value: unknown): string => {
    if (Number.isFinite(value) && !context.exact) return String(value);
    const form = scalarForm(value, context);
    if (form !== undefined) return toSeconds(form);
    const match = typeof value === 'string' ? TIME_TEXT.exec(value) : null;
    if (!match) throw invalidValue(value, type, "expected seconds, or text such as '12:30:00' or '-25:00:01.500'");
    const [, sign, hours, minutes, seconds = 0, fraction = ''] = match;
    return `${sign}${Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)}${fraction}`;
  };

  return fixedWidthCodec({
    typeScript: readAs('string'),
    width,
    read: readEach(width, ({ view }, at) => {
      const ticks = width === 4 ? BigInt(view.getInt32(at, true)) : view.getBigInt64(at, true);
      const magnitude = ticks < 0n ? -ticks : ticks;
      const text = formatDuration(Number(magnitude / unit)) + formatFraction(Number(magnitude % unit), precision);
      return ticks < 0n ? `-${text}` : text;
    }),
    write(out, value) {
      const ticks = scaleDecimalText(toSeconds(value), precision);
      if (ticks === undefined) throw tooManyDigits(value, type, precision);
      if (ticks <= -LIMIT_SECONDS * unit || ticks >= LIMIT_SECONDS * unit) {
        throw invalidValue(value, type, 'the range is -999:59:59 to 999:59:59');
      }
      out.bigInteger(ticks, width);
    },
  });
}
