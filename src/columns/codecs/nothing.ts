import { misfit } from '../../errors/index.js';
import type { Codec } from '../codec.js';
import { readAs } from '../typescript.js';
import { fixedWidthCodec, readEach } from './leaf.js';

/** Nothing, the type of a bare NULL. It has a filler byte for each row. */
export function nothingCodec(): Codec {
  return fixedWidthCodec({
    typeScript: readAs('null'),
    width: 1,
    read: readEach(1, () => null),
    write(out, value) {
      if (value !== null) throw misfit(value, 'Nothing', 'expected null');
      out.uint8(0);
    },
  });
}
