import { misfit } from '../../errors/index.js';
import type { Codec } from '../codec.js';
import type { CodecContext } from '../context.js';
import { formatDuration, formatFraction } from '../time/clock-text.js';
import { type DataType, numberArgument } from '../types/data-type.js';
import { readAs } from '../typescript.js';
import { scalarForm } from '../values/json-form.js';
import { fixedWidthCodec, readEach } from './leaf.js';
import { scaleDecimalText, tooManyDigits } from './numbers.js';

const TIME_TEXT = /^(-?)(\d{1,9}):([0-5]\d)(?::([0-5]\d)(\.\d+)?)?$/;
const LIMIT_SECONDS = 1000n * 3600n;

/** Time and Time64: a signed count of ticks, which may pass 24 hours. */
export function timeCodec(type: DataType, context: CodecContext): Codec {
  const [width, precision] = type.family === 'Time' ? [4, 0] : [8, numberArgument(type, 0, 0, 9)];
  const unit = 10n ** BigInt(precision);

  const toSeconds = (value: unknown): string => {
    if (Number.isFinite(value) && !context.exact) return String(value);
    const form = scalarForm(value, context);
    if (form !== undefined) return toSeconds(form);
    const match = typeof value === 'string' ? TIME_TEXT.exec(value) : null;
    if (!match) throw misfit(value, type.text, "expected seconds, or text such as '12:30:00' or '-25:00:01.500'");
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
      if (ticks === undefined) throw tooManyDigits(value, type.text, precision);
      if (ticks <= -LIMIT_SECONDS * unit || ticks >= LIMIT_SECONDS * unit) {
        throw misfit(value, type.text, 'the range is -999:59:59 to 999:59:59');
      }
      out.bigInteger(ticks, width);
    },
  });
}
