// The results as Markdown, and as charts.
import { type Group, GROUPS, type Results, type Speed } from './results.js';

const speedOf = ({ oursMs, otherMs }: Speed): number => otherMs / oursMs;
const times = (ratio: number): string => `${ratio.toFixed(ratio < 2 ? 2 : ratio < 20 ? 1 : 0)}×`;
const ms = (value: number): string => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
const ROW_GROUPS: Group[] = ['stream', 'execute', 'insert'];

function table(lines: string[][]): string {
  const [head, ...rest] = lines as [string[], ...string[][]];
  return `${[head, head.map(() => '---'), ...rest].map((cells) => `| ${cells.join(' | ')} |`).join('\n')}\n`;
}

/**
 * A table for each group, and then the notes. `elsewhere` has results from other versions of Node, by their major number.
 * Targets are for those who work on the driver, so the manual goes without them.
 */
export function markdown(
  { speeds, notes }: Results,
  elsewhere: [version: string, results: Results][],
  withTargets: boolean,
): string {
  const tables = Object.entries(GROUPS).flatMap(([group, [title, other]]) => {
    const versions = elsewhere.filter(([, results]) => results.speeds.some((speed) => speed.group === group));
    const lines = speeds
      .filter((speed) => speed.group === group)
      .map((speed) => [
        ...[speed.name, ms(speed.oursMs), ms(speed.otherMs), `**${times(speedOf(speed))}**`],
        ...versions.map(([, results]) => {
          const same = results.speeds.find(({ group, name }) => group === speed.group && name === speed.name);
          return same ? times(speedOf(same)) : '';
        }),
        ...(withTargets
          ? [speed.target ? `${speed.target}×${speedOf(speed) < speed.target ? ', missed' : ''}` : '']
          : []),
      ]);
    const head = [
      '',
      'Driver, ms',
      `${other}, ms`,
      'Speed',
      ...versions.map(([version]) => `On Node ${version}`),
      ...(withTargets ? ['Target'] : []),
    ];
    return lines.length > 0 ? [`### ${title}\n\n${table([head, ...lines])}`] : [];
  });
  const sentences = notes.map(
    ({ text, target, holds }) =>
      `- ${text}${withTargets && target ? ` Target: ${target}${holds ? '' : ', missed'}.` : ''}\n`,
  );
  const heading =
    "### Memory, stalls, and the service in detail\n\nWhere there are two figures, the driver's comes first.\n\n";
  return [...tables, ...(notes.length > 0 ? [heading + sentences.join('')] : [])].join('\n');
}

/** The speed with row objects. */
export function speedChart({ speeds }: Results): string {
  const colours: Record<string, string> = { stream: '#1f77b4', execute: '#2a9d8f', insert: '#d9822b' };
  const bars = speeds
    .filter(({ group }) => ROW_GROUPS.includes(group))
    .map((speed): Bar => [`${speed.group} ${speed.name}`, speedOf(speed), colours[speed.group]!]);
  return chart('Speed with row objects, as a multiple of @clickhouse/client', bars);
}

/** The official client, the driver and the floor side by side. */
export function floorChart({ speeds }: Results): string {
  const bars = speeds
    .filter(({ group }) => group === 'floors')
    .flatMap((floor): Bar[] => {
      const group = floor.name.startsWith('Streaming') ? 'stream' : 'insert';
      const driver = speeds.find((speed) => speed.group === group && floor.name.endsWith(speed.name));
      if (!driver) return [];
      return [
        [`${group} ${driver.name}: driver`, speedOf(driver), '#1f77b4'],
        ['floor', speedOf(driver) / speedOf(floor), '#999'],
      ];
    });
  return chart('The driver and its floors, as multiples of @clickhouse/client', bars);
}

type Bar = [label: string, ratio: number, colour: string];

function chart(title: string, bars: Bar[]): string {
  const [width, left, top, step] = [720, 170, 52, 24];
  const scale = (width - left - 60) / Math.max(...bars.map(([, ratio]) => ratio));
  const shapes = bars.map(([label, ratio, colour], index) => {
    const [y, length] = [top + index * step, Math.round(ratio * scale)];
    return [
      `<text x="${left - 8}" y="${y + 13}" text-anchor="end">${label.replaceAll('`', '')}</text>`,
      `<rect x="${left}" y="${y}" width="${length}" height="17" fill="${colour}"/>`,
      `<text x="${left + length + 6}" y="${y + 13}">${times(ratio)}</text>`,
    ].join('');
  });
  const [height, peerX] = [top + bars.length * step + 24, Math.round(left + scale)];
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="13" fill="#222" role="img">
<title>${title}</title>
<rect width="${width}" height="${height}" fill="#fff"/>
<text x="${left}" y="28" font-size="16" font-weight="bold">${title}</text>
${shapes.join('\n')}
<line x1="${peerX}" x2="${peerX}" y1="${top - 6}" y2="${height - 24}" stroke="#222" stroke-dasharray="3 3"/>
<text x="${peerX}" y="${height - 9}" text-anchor="middle">1×</text>
</svg>
`;
}
