import * as official from '@clickhouse/client';
import { expect, onTestFinished } from 'vitest';
import * as compat from '../../src/compat/index.js';

/** What a program gives, or the parts of its error that programs look at. */
async function settle(program, library, options) {
  const client = library.createClient({ log: { level: library.ClickHouseLogLevel.OFF }, ...options });
  onTestFinished(() => client.close());
  try {
    return await program(client, library);
  } catch (error) {
    return {
      isServerError: error instanceof library.ClickHouseError,
      code: error.code,
      type: error.type,
      message: error.message,
    };
  } finally {
    await client.close();
  }
}

/** Gives a function that runs a program through both clients, checks that they agree, and gives the outcome. */
export function comparing(server) {
  return async (program, options = {}, note = undefined) => {
    const theirs = await settle(program, official, { url: `${server.httpUrl}/${server.database}`, ...options });
    expect(await settle(program, compat, { url: server.url, ...options }), note).toStrictEqual(theirs);
    return theirs;
  };
}
