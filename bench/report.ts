// The results as Markdown, and as the chart.
import { readFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';
import type { Comparison, Results } from './suites.js';

const WORK_NAMES: Record<string, string> = { stream: 'Stream', execute: '`execute`', insert: 'Insert' };

const times = (ratio: number): string => `${ratio.toFixed(1)}×`;
const ms = (value: number): string => Math.round(value).toLocaleString('en-US');

function table(head: string[], lines: string[][]): string {
  return lines.length === 0
    ? ''
    : `${[head, head.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`).join('\n')}\n`;
}

/** Targets are for those who work on the driver, so the manual goes without them. */
export function markdown(
  { loopback, slowLink, figures }: Results,
  serverVersion: string,
  rounds: number,
  withTargets: boolean,
): string {
  const peerVersion = JSON.parse(readFileSync('node_modules/@clickhouse/client/package.json', 'utf8')).version;
  const setting =
    `Medians of ${rounds} runs. Node ${process.versions.node}, ClickHouse ${serverVersion}, \`@clickhouse/client\` ${peerVersion}; ` +
    `${availableParallelism()} cores of ${cpus()[0]!.model.trim()} and ${Math.round(totalmem() / 2 ** 30)} GB, shared by client and server.\n`;
  const onLoopback = table(
    ['Objects, on loopback', 'Driver, ms', 'Peer, ms', 'Speed', 'Speed with LZ4', 'Less CPU', 'Less memory'],
    loopback.map(({ work, table, native, lz4, peer }) => [
      ...[
        `${WORK_NAMES[work]} \`${table}\``,
        ms(native.wallMs),
        ms(peer.wallMs),
        `**${times(peer.wallMs / native.wallMs)}**`,
      ],
      ...[peer.wallMs / lz4.wallMs, peer.cpuMs / native.cpuMs, peer.peakMb / native.peakMb].map(times),
    ]),
  );
  const overLink = table(
    ['Objects, over 1 Gbit/s', 'Driver with LZ4, ms', 'Peer, ms', "Peer's gzip", 'Speed'],
    slowLink.map(({ work, table, lz4, peer, peerCompresses }) => [
      ...[`${WORK_NAMES[work]} \`${table}\``, ms(lz4.wallMs), ms(peer.wallMs)],
      ...[peerCompresses ? 'on' : 'off', `**${times(peer.wallMs / lz4.wallMs)}**`],
    ]),
  );
  const others = table(
    ['Also', 'Measured', ...(withTargets ? ['Target'] : [])],
    figures.map(({ name, value, target, holds }) => [
      name,
      value,
      ...(withTargets ? [target + (holds ? '' : ', missed')] : []),
    ]),
  );
  return [setting, onLoopback, overLink, others].filter(Boolean).join('\n');
}

export function chart(comparisons: Comparison[]): string {
  const [width, left, top, step] = [720, 150, 52, 24];
  const ratios = comparisons.map(({ native, peer }) => peer.wallMs / native.wallMs);
  const scale = (width - left - 60) / Math.max(...ratios);
  const colours: Record<string, string> = { stream: '#1f77b4', execute: '#2a9d8f', insert: '#d9822b' };
  const bars = comparisons.map(({ work, table }, index) => {
    const [y, length] = [top + index * step, Math.round(ratios[index]! * scale)];
    return [
      `<text x="${left - 8}" y="${y + 13}" text-anchor="end">${work} ${table}</text>`,
      `<rect x="${left}" y="${y}" width="${length}" height="17" fill="${colours[work]}"/>`,
      `<text x="${left + length + 6}" y="${y + 13}">${times(ratios[index]!)}</text>`,
    ].join('');
  });
  const [height, peerX] = [top + comparisons.length * step + 24, Math.round(left + scale)];
  const title = 'Speed with row objects, as a multiple of @clickhouse/client';
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="13" fill="#222" role="img">
<title>${title}</title>
<rect width="${width}" height="${height}" fill="#fff"/>
<text x="${left}" y="28" font-size="16" font-weight="bold">${title}</text>
${bars.join('\n')}
<line x1="${peerX}" x2="${peerX}" y1="${top - 6}" y2="${height - 24}" stroke="#222" stroke-dasharray="3 3"/>
<text x="${peerX}" y="${height - 9}" text-anchor="middle">1×</text>
</svg>
`;
}
