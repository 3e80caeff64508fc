// A script, such as a schema or a seed file, as its statements.
import { tokenEnd, asKeyword, lex, type Token } from './lexer.js';
import { analyse } from './statement.js';
import { sliceSql, type Sql } from './template.js';

const VERBS =
  'SELECT|WITH|INSERT|CREATE|ALTER|DROP|TRUNCATE|RENAME|EXCHANGE|ATTACH|DETACH|OPTIMIZE|DELETE|UPDATE|SET|USE|SYSTEM|GRANT|REVOKE';
/** Inline data is not SQL and may hold semicolons. It ends at a line's last semicolon or an empty line, before a statement. */
const DATA_END = new RegExp(`(?:;[ \\t]*|\\r?\\n[ \\t]*)\\r?\\n(?:\\s|--[^\\n]*\\n)*(?=(?:${VERBS})\\s)`, 'i');

/** A statement of a script. */
interface ScriptPart {
  query: Sql;
  /** The line on which it begins, from 1. */
  line: number;
}

/** The statements, without their semicolons and without those that are empty. A single one is given whole. */
export function splitScript(script: Sql): ScriptPart[] {
  const { text } = script;
  const parts: ScriptPart[] = [];
  let [counted, line] = [0, 1];
  for (let from = 0, found; (found = nextStatement(text, from, parts.length === 0)); from = found.next) {
    for (; counted < found.start; counted++) line += Number(text[counted] === '\n');
    parts.push({ query: sliceSql(script, found.start, found.end), line });
  }
  return parts.length === 1 && !text.trimStart().startsWith(';') ? [{ ...parts[0]!, query: script }] : parts;
}

function nextStatement(
  text: string,
  from: number,
  isFirst: boolean,
): { start: number; end: number; next: number } | undefined {
  let [first, last]: (Token | undefined)[] = [];
  for (const token of lex(text, from)) {
    if (token.text === ';' && first) return { start: first.start, end: tokenEnd(last!), next: tokenEnd(token) };
    if (token.text === ';') continue;
    first ??= token;
    if (asKeyword(last) === 'FORMAT' && analyse(text.slice(first.start, tokenEnd(token))).hasData) {
      const rest = text.slice(tokenEnd(token));
      const found = /^[ \t]*;/.exec(rest) ?? DATA_END.exec(rest) ?? (isFirst ? null : /;\s*$/.exec(rest));
      const end = tokenEnd(token) + (found?.index ?? rest.length);
      return { start: first.start, end, next: end + (found?.[0].length ?? 0) };
    }
    last = token;
  }
  return first && { start: first.start, end: tokenEnd(last!), next: text.length };
}
