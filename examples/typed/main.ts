// npx tsx examples/typed/main.ts
// A project whose types the server has checked. After a change to schema.sql or queries/, write db.generated.ts again:
//   npx clickhouse-native types --schema schema.sql --queries queries --out db.generated.ts
import { readFileSync } from 'node:fs';
import { Pool } from 'clickhouse-native';
import { startServer } from 'clickhouse-native/embedded';
import { run } from 'clickhouse-native/etl';
import { ClickHouseDialect, final } from 'clickhouse-native/kysely';
import { Kysely } from 'kysely';
import { type Database, type OrdersInsert, ordersSince, topCustomers } from './db.generated.js';

await using server = await startServer();
await using pool = new Pool(server.url);
await run(pool, readFileSync(new URL('schema.sql', import.meta.url), 'utf8'));
const db = new Kysely<Database>({ dialect: new ClickHouseDialect({ pool }) });

await db
  .insertInto('customers')
  .values([
    { id: 1, name: 'Corner Bakery', plan: 'pro' },
    { id: 2, name: 'Harbour Books' },
  ])
  .execute();
await pool.insert<OrdersInsert>('orders', [
  { id: 1, customer_id: 1, total: '19.99' },
  { id: 2, customer_id: 2, total: '5.00', coupon: 'WELCOME' },
  { id: 3, customer_id: 1, total: '0.51' },
]);

for (const { name, orders, spent } of await topCustomers(pool, { limit: 1 }))
  console.log(`${name}: ${orders} orders, ${spent}`);

for await (const batch of ordersSince.stream(pool, { since: new Date('2020-01-01') }))
  console.log(batch.map(({ coupon }) => coupon ?? 'no coupon').join(', '));

const paying = await db.selectFrom('customers').$call(final).select('name').where('plan', '=', 'pro').execute();
console.log(`On the pro plan: ${paying.map(({ name }) => name).join(', ')}`);
