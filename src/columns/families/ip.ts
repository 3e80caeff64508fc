import { isIPv4, isIPv6 } from 'node:net';
import { invalidValue } from '../../errors/index.js';
import type { Codec } from '../codec.js';
import { fixedWidthCodec, readEach } from '../codecs/fixed-width.js';
import type { CodecContext } from '../context.js';
import type { Families } from '../types/data-type.js';
import { readAs } from '../typescript.js';
import { jsonForm } from '../values/json-form.js';
import { isBytes } from '../values/kind.js';

/** IPv4 and IPv6. */
export const IP_FAMILIES: Families = {
  IPv4: { codes: { 0x28: [] }, define: () => ({ kind: 'ip', version: 4, example: '0.0.0.1', createCodec: ipv4Codec }) },
  IPv6: { codes: { 0x29: [] }, define: () => ({ kind: 'ip', version: 6, example: '::1', createCodec: ipv6Codec }) },
};

/** IPv4: a little-endian UInt32. */
function ipv4Codec({ converts }: CodecContext): Codec {
  return fixedWidthCodec({
    typeScript: readAs('string'),
    width: 4,
    read: readEach(4, ({ view }, at) => formatIPv4(view.getUint32(at, true))),
    write(out, value) {
      const address = converts ? jsonForm(value) : value;
      if (typeof address === 'string' && isIPv4(address)) return out.int32(parseIPv4(address));
      if (converts && typeof address === 'number' && address === address >>> 0) return out.int32(address);
      throw invalidValue(value, 'IPv4', `expected text such as '10.0.0.1'${converts ? ', or its number' : ''}`);
    },
  });
}

/** IPv6: sixteen bytes in network order. As on the server, an IPv4 address becomes `::ffff:a.b.c.d`. */
function ipv6Codec({ converts }: CodecContext): Codec {
  return fixedWidthCodec({
    typeScript: readAs('string'),
    width: 16,
    read: readEach(16, ({ view }, at) => formatIPv6(view, at)),
    write(out, value) {
      const address = converts ? jsonForm(value) : value;
      if (converts && isBytes(address) && address.length === 16) return out.raw(address);
      const text = typeof address === 'string' && isIPv4(address) ? `::ffff:${address}` : address;
      if (typeof text !== 'string' || !isIPv6(text) || text.includes('%')) {
        throw invalidValue(
          value,
          'IPv6',
          `expected text such as '2001:db8::1' or '10.0.0.1'${converts ? ', or 16 bytes' : ''}`,
        );
      }
      const [front = [], back = []] = text.split('::').map(parseGroups);
      const at = out.length;
      out.fill(0, 16);
      front.forEach((group, index) => out.view.setUint16(at + index * 2, group));
      back.forEach((group, index) => out.view.setUint16(at + 16 - (back.length - index) * 2, group));
    },
  });
}

function formatIPv4(address: number): string {
  return `${address >>> 24}.${(address >>> 16) & 0xff}.${(address >>> 8) & 0xff}.${address & 0xff}`;
}

function parseIPv4(text: string): number {
  return text.split('.').reduce((address, part) => address * 256 + Number(part), 0);
}

function parseGroups(text: string): number[] {
  if (text === '') return [];
  return text
    .split(':')
    .flatMap((part) => (part.includes('.') ? [parseIPv4(part) >>> 16, parseIPv4(part) & 0xffff] : parseInt(part, 16)));
}

/** The server's form: the first of the longest runs of two or more zero groups becomes `::`. */
function formatIPv6(view: DataView, at: number): string {
  const groups: string[] = [];
  let gapStart = 0;
  let gapLength = 0;
  for (let index = 0, zeros = 0; index < 8; index++) {
    const group = view.getUint16(at + index * 2);
    groups.push(group.toString(16));
    zeros = group === 0 ? zeros + 1 : 0;
    if (zeros > gapLength) [gapStart, gapLength] = [index + 1 - zeros, zeros];
  }
  if (gapLength < 2) return groups.join(':');
  if (gapStart === 0 && (gapLength === 6 || (gapLength === 5 && groups[5] === 'ffff'))) {
    return (gapLength === 6 ? '::' : '::ffff:') + formatIPv4(view.getUint32(at + 12));
  }
  return `${groups.slice(0, gapStart).join(':')}::${groups.slice(gapStart + gapLength).join(':')}`;
}
