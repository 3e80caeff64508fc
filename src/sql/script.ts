// A script, such as a schema or a seed file, as its statements.
import { UsageError } from '../errors/index.js';
import { tokenEnd, asKeyword, lex, type Token } from './lexer.js';
import { analyse } from './statement.js';
import { sliceSql, type Sql } from './template.js';

const VERBS =
  'SELECT|WITH|INSERT|CREATE|ALTER|DROP|UNDROP|TRUNCATE|RENAME|REPLACE|EXCHANGE|ATTACH|DETACH|OPTIMIZE|DELETE|UPDATE|SET|USE|' +
  'SYSTEM|GRANT|REVOKE|CHECK|SHOW|DESCRIBE|DESC|EXISTS|EXPLAIN|KILL|BACKUP|RESTORE|MOVE|BEGIN|COMMIT|ROLLBACK';
const COMMENT = String.raw`--[^\n]*(?:\n|$)|/\*(?:[^*]|\*(?!/))*\*/`;
/**
 * Inline data is not SQL and may hold semicolons. It ends at an empty line or at a semicolon that ends a line, if the next
 * thing other than a comment is a statement or the end of the script.
 */
const DATA_END = new RegExp(
  String.raw`(?:;[ \t]*(?:--[^\n]*)?(?:\r?\n|$)|\r?\n[ \t]*\r?\n)(?:\s|${COMMENT})*(?:(?=(?:${VERBS})\s)|$)`,
  'i',
);

/** A statement of a script. */
interface ScriptPart {
  query: Sql;
  /** The line on which it begins, from 1. */
  line: number;
}

/** The statements, without their semicolons and without those that are empty. A single one of plain SQL is given whole. */
export function splitScript(script: Sql): ScriptPart[] {
  const { text } = script;
  const parts: ScriptPart[] = [];
  let [counted, line] = [0, 1];
  for (let from = 0, found; (found = nextStatement(text, from)); from = found.next) {
    for (; counted < found.start; counted++) line += Number(text[counted] === '\n');
    parts.push({ query: sliceSql(script, found.start, found.end), line });
  }
  const isWhole = parts.length === 1 && !text.trimStart().startsWith(';') && !analyse(parts[0]!.query.text).hasData;
  return isWhole ? [{ ...parts[0]!, query: script }] : parts;
}

function nextStatement(text: string, from: number): { start: number; end: number; next: number } | undefined {
  let [first, last]: (Token | undefined)[] = [];
  for (const token of lex(text, from)) {
    if (token.text === ';' && first) return { start: first.start, end: tokenEnd(last!), next: tokenEnd(token) };
    if (token.text === ';') continue;
    first ??= token;
    if (asKeyword(last) === 'FORMAT' && analyse(text.slice(first.start, tokenEnd(token))).hasData) {
      const rest = text.slice(tokenEnd(token));
      const found = /^[ \t]*;/.exec(rest) ?? DATA_END.exec(rest);
      // Where other lines end in a semicolon too, the last one may well be data.
      if (found?.[0].startsWith(';') && /;[ \t]*\r?\n/.test(rest.slice(0, found.index)))
        throw new UsageError(
          'Several lines of inline data end in a semicolon, so it is not clear where the data ends. ' +
            'It must end at the only such line, or at an empty line. Send other data with insertRaw().',
        );
      const end = tokenEnd(token) + (found?.index ?? rest.length);
      return { start: first.start, end, next: end + (found?.[0].length ?? 0) };
    }
    last = token;
  }
  return first && { start: first.start, end: tokenEnd(last!), next: text.length };
}
