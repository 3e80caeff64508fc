import { misfit } from '../../errors/index.js';
import type { Codec } from '../codec.js';
import type { CodecContext } from '../context.js';
import { copyBytes } from '../text-encoding.js';
import { type DataType, numberArgument } from '../types/data-type.js';
import { fixedWidthCodec, readEach } from './leaf.js';
import { stringType, toBytes } from './string.js';

/** FixedString. Text is read without its zero padding; bytes keep it, since there it may be data. */
export function fixedStringCodec(type: DataType, context: CodecContext): Codec {
  const { encoding, decode } = context;
  const width = numberArgument(type, 0, 1, 0xffffff);
  // In UTF-16 and UTF-32, zero bytes can be the end of the last character.
  const unit = encoding.extendsAscii ? 1 : encoding.encode('a').length;

  const toText = (bytes: Buffer, at: number): string | undefined => {
    let size = width;
    while (size > 0 && bytes[at + size - 1] === 0) size--;
    return encoding.decode(bytes, at, at + Math.min(width, Math.ceil(size / unit) * unit));
  };

  return fixedWidthCodec({
    typeScript: stringType(context),
    width,
    read: readEach(width, ({ bytes }, at) => {
      return (decode.string === 'text' ? toText(bytes, at) : undefined) ?? copyBytes(bytes, at, at + width);
    }),
    write(out, value) {
      const bytes = toBytes(value, type.text, context);
      if (bytes.length > width) throw misfit(value, type.text, `it takes ${bytes.length} bytes`);
      out.raw(bytes);
      out.fill(0, width - bytes.length);
    },
  });
}
