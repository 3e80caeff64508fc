import { ServerError } from '../../errors/index.js';
import { type Parse, type Reader, withinLimit } from '../../wire/index.js';

const QUERY_ID_IN_USE = 216;
const QUERY_ID_ADVICE =
  ' A query with this id is still running, perhaps an earlier attempt at the same work. Leave "queryId" out to get a new ' +
  'id each time, or wait for that query, or kill() it.';

/** An error, and the errors that caused it. */
export function* readException(input: Reader, queryId?: string, depth: number = 1): Parse<ServerError> {
  withinLimit(depth, 'levels of nesting');
  const code = yield* input.int32();
  const className = yield* input.string();
  const text = yield* input.string();
  const serverStack = yield* input.string();
  const cause = (yield* input.uint8()) ? { cause: yield* readException(input, queryId, depth + 1) } : {};
  const message = (text.startsWith(`${className}: `) ? text.slice(className.length + 2) : text).trim();
  return new ServerError(message + (code === QUERY_ID_IN_USE ? QUERY_ID_ADVICE : ''), {
    code,
    serverStack,
    queryId,
    ...cause,
  });
}
