// Never run: `npm run check:types` compiles it against the built package.
import {
  type Client,
  Pool,
  type Progress,
  type Queryable,
  type QueryInfo,
  type Settings,
  type Shape,
  sql,
} from 'clickhouse-native';
import { connect, DictCursor } from 'clickhouse-native/dbapi';
import { connectionFromEnv, getFirst, waitFor } from 'clickhouse-native/etl';
import { expectTypeOf } from 'vitest';

interface User {
  id: bigint;
  name: string;
}
declare const client: Client;
declare const users: User[];
declare const shape: Shape;

// Rows follow the type argument, and the shape.
expectTypeOf((await client.execute('')).data).toEqualTypeOf<Record<string, unknown>[]>();
expectTypeOf([...(await client.execute<User>(sql``))]).toEqualTypeOf<User[]>();
expectTypeOf((await client.execute<User>('')).totals).toEqualTypeOf<User | undefined>();
expectTypeOf((await client.execute('', { shape: 'arrays' })).data).toEqualTypeOf<unknown[][]>();
expectTypeOf((await client.execute<[string, number]>('', { shape: 'arrays' })).data).toEqualTypeOf<
  [string, number][]
>();
expectTypeOf((await client.execute('', { shape })).data).toBeUnknown();

const columns = await client.execute<{ id: BigUint64Array; name: string[] }>('', { shape: 'columns' });
expectTypeOf(columns.data.id).toEqualTypeOf<BigUint64Array>();
expectTypeOf([...columns]).toEqualTypeOf<User[]>();

for await (const batch of client.executeIter<User>('')) expectTypeOf(batch).toEqualTypeOf<User[]>();
for await (const user of client.executeIter<User>('').rows()) expectTypeOf(user).toEqualTypeOf<User>();
for await (const step of client.executeWithProgress<User>(''))
  expectTypeOf(step).toEqualTypeOf<[progress: Progress, rows: User[]]>();

// What is read can be written, and an interface serves for rows and parameters.
expectTypeOf(await client.insert('t', users)).toEqualTypeOf<QueryInfo>();
await client.insert('t', client.executeIter<User>('').rows());
await client.insertColumns('t', columns.data);
await client.insertColumns('t', client.executeIter('', { shape: 'columns' }));
await client.execute('', { params: users[0] });

// Common settings are known by name, so editors complete them. Any other is allowed.
type Named<T> = keyof { [Key in keyof T as string extends Key ? never : number extends Key ? never : Key]: true };
expectTypeOf<'max_execution_time' | 'async_insert'>().toExtend<Named<Settings>>();
await client.execute('', { settings: { max_threads: 2, any_other_setting: 'x' } });

// @ts-expect-error -- a known setting has its own type
await client.execute('', { settings: { send_logs_level: 'loud' } });
// @ts-expect-error -- a misspelt option
await client.execute('', { timeout: 5 });
// @ts-expect-error -- no such shape
await client.execute('', { shape: 'rows' });
// @ts-expect-error -- no such form
await client.execute('', { decode: { int64: 'float' } });
// @ts-expect-error -- the driver's own methods are not part of the API
client.streamPackets('', {});

const pool = new Pool(connectionFromEnv('db', { maxConnections: 2 }));
expectTypeOf([pool, client]).toExtend<Queryable[]>();
expectTypeOf(await pool.withSession(async () => 1)).toEqualTypeOf<number>();
expectTypeOf(await getFirst<User>(pool, '')).toEqualTypeOf<User | null>();
expectTypeOf(await waitFor(pool, '', { success: (count: bigint) => count > 0n })).toEqualTypeOf<bigint>();

expectTypeOf(await connect('').cursor().fetchone()).toEqualTypeOf<unknown[] | null>();
expectTypeOf(await connect('').cursor(DictCursor).fetchall()).toEqualTypeOf<Record<string, unknown>[]>();
expectTypeOf(
  await connect('')
    .cursor(DictCursor<User>)
    .fetchall(),
).toEqualTypeOf<User[]>();

// Rows are checked against the type argument, and are any objects without one.
await client.insert<User>('users', users);
await client.insert('users', [{ id: 1 }, { name: 'Ada' }, [1, 'Ada']]);
// @ts-expect-error -- the id is no bigint
await client.insert<User>('users', [{ id: '1', name: 'Ada' }]);
// @ts-expect-error -- the key is misspelt
await client.insert<User>('users', [{ id: 1n, name: 'Ada', nmae: 'Ada' }]);
