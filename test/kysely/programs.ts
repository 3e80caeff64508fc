// Builder calls that must give the same rows on PostgreSQL and on ClickHouse, by the chapters of Kysely's own manual.
import { expressionBuilder, sql } from 'kysely';

const people = (db) => db.selectFrom('person');
const pets = (db) => db.selectFrom('pet');
const ids = (db) => people(db).select('id');
const owners = (db) => pets(db).select('owner_id as id');
const joined = (db, how = 'innerJoin') => people(db)[how]('pet', 'pet.owner_id', 'person.id');
const petsOf = (eb) => eb.selectFrom('pet').whereRef('pet.owner_id', '=', 'person.id');
const siblingsOf = (eb, table = 'pet') =>
  eb.selectFrom(`${table} as other`).whereRef('other.owner_id', '=', `${table}.owner_id`);
const lastSibling = (table) => (eb) =>
  siblingsOf(eb, table)
    .select((inner) => inner.fn.max('other.name').as('m'))
    .as('last');
const where =
  (...condition) =>
  (db) =>
    ids(db).where(...condition);
const byAge = (over) => over.orderBy('age').orderBy('id');
const inWindow = (build) => (db) => people(db).select((eb) => ['id', build(eb.fn).as('w')]);
const computed = (build) => (db) => people(db).select((eb) => ['id', build(eb).as('x')]);
const total = (build) => (db) => pets(db).select((eb) => build(eb.fn).as('x'));
const ofNothing = (build) => (db) => total(build)(db).where('id', '<', 0);

/** The rows of these may come in any order. */
export const UNORDERED = {
  'one column': ids,
  'a column with its table': (db) => people(db).select('person.name'),
  'all columns': (db) => people(db).selectAll(),
  'all columns of a table': (db) => pets(db).selectAll('pet'),
  'all columns, and one of them replaced': (db) =>
    people(db)
      .selectAll()
      .select((eb) => eb.fn('upper', ['name']).as('name')),
  'an alias for a table': (db) => db.selectFrom('person as p').select(['p.id', 'p.name as called']),
  'two aliases swapped': (db) => people(db).select(['name as city', 'city as name']),
  'the same column twice': (db) => people(db).select(['id', 'person.id']),
  distinct: (db) => people(db).select('city').distinct(),
  'no table': (db) => db.selectNoFrom((eb) => [eb.lit(1).as('one'), sql.lit("it's").as('text')]),
  'two tables': (db) =>
    db.selectFrom(['person', 'pet']).select(['person.id', 'pet.name']).whereRef('pet.owner_id', '=', 'person.id'),
  'a condition that is built on a flag': (db) => ids(db).$if(true, (query) => query.select('age')),

  equal: where('name', '=', 'Ada'),
  'not equal, with nulls': where('city', '!=', 'Oslo'),
  'greater than a fraction': where('age', '>', sql.lit(35.5)),
  'is null': where('city', 'is', null),
  'is not null': where('city', 'is not', null),
  'is true': where('active', 'is', true),
  'is distinct from': where('city', 'is distinct from', 'Oslo'),
  'is not distinct from': where('city', 'is not distinct from', null),
  'a boolean': where('active', '=', false),
  like: where('name', 'like', '%a'),
  'not like': where('name', 'not like', 'A%'),
  ilike: where('name', 'ilike', 'a%'),
  in: where('id', 'in', [1, 3, 99]),
  'not in, with nulls': where('city', 'not in', ['Oslo']),
  'a decimal': where('salary', '=', 19.99),
  'a decimal in a list': where('salary', 'in', [19.99, 19.9, 7]),
  'a decimal as text': where('salary', '>=', '19.990'),
  'a decimal with more digits': where('salary', '<', 19.985),
  'a day': where('born', '>', '1985-06-01'),
  'days in a list': where('born', 'in', ['1990-01-15', '1960-02-29']),
  'an instant': where('seen', '<', new Date('2024-03-15T12:00:00.500Z')),
  'an instant with an offset': where('seen', '=', '2024-03-15T13:00:00.250+01:00'),
  'a UUID in capitals': where('token', 'in', ['61F0C404-5CB3-11E7-907B-A6006AD3DBA0']),
  'a float of 32 bits': where('height', '=', 1.7),
  'an array that contains': where('tags', '@>', sql.val(['x'])),
  'an array that is contained': where('tags', '<@', sql.val(['x', 'z'])),
  'arrays that overlap': where('tags', '&&', sql.val(['y', 'z'])),
  'an equal array': where('tags', '=', sql.val(['x', 'y'])),
  between: where((eb) => eb.between('salary', 19.9, 19.99)),
  'or and not': where((eb) => eb.or([eb('age', '<', 30), eb.not(eb('name', '!=', 'Ada'))])),
  'an object of conditions': where((eb) => eb.and({ city: 'Oslo', active: true })),
  'an empty or': where((eb) => eb.or([])),
  'a value on the left': where((eb) => eb(eb.val(19.99), '=', eb.ref('salary'))),
  'tuples in a list': where((eb) =>
    eb(eb.refTuple('id', 'salary'), 'in', [eb.tuple(1, 19.99), eb.tuple(2, 19.9), eb.tuple(3, 1)]),
  ),
  'a greater tuple': where((eb) => eb(eb.refTuple('age', 'id'), '>', eb.tuple(36, 1))),
  'two columns': (db) => pets(db).select('id').whereRef('id', '>', 'owner_id'),
  'a column that an alias hides': (db) =>
    people(db)
      .select((eb) => eb.fn('upper', ['name']).as('name'))
      .where('name', '=', 'Ada'),

  ...Object.fromEntries(
    ['innerJoin', 'leftJoin', 'rightJoin', 'fullJoin'].flatMap((how) => [
      [how, (db) => joined(db, how).select(['person.id', 'pet.name', 'pet.weight'])],
      [`${how} with all columns of the right`, (db) => joined(db, how).selectAll('pet')],
      [
        `${how} with a count`,
        (db) =>
          joined(db, how)
            .select((eb) => ['person.name', eb.fn.count('pet.id').as('n')])
            .groupBy('person.name'),
      ],
    ]),
  ),
  'a join with all columns': (db) => joined(db).selectAll(),
  'a join with one name twice': (db) => joined(db).select(['person.id', 'pet.id']),
  'rows with no partner': (db) => joined(db, 'leftJoin').select('person.name').where('pet.id', 'is', null),
  'a join with a filter on a hidden column': (db) => joined(db).select('pet.name').where('person.name', '=', 'Ada'),
  'a join with more conditions': (db) =>
    people(db)
      .leftJoin('pet', (join) => join.onRef('pet.owner_id', '=', 'person.id').on('pet.weight', 'in', [4.1, 30]))
      .select(['person.id', 'pet.name']),
  'a join on an inequality': (db) =>
    people(db)
      .innerJoin('pet', (join) => join.onRef('pet.owner_id', '<', 'person.id'))
      .select(['person.id', 'pet.name']),
  'a join of a table with itself': (db) =>
    db.selectFrom('person as a').leftJoin('person as b', 'b.city', 'a.city').select(['a.id', 'b.name']),
  'three tables': (db) =>
    joined(db, 'leftJoin').leftJoin('toy', 'toy.pet_id', 'pet.id').select(['person.id', 'toy.name', 'pet.species']),
  'a cross join': (db) => people(db).crossJoin('toy').select(['person.id', 'toy.name']),
  'a join with a subquery': (db) =>
    people(db)
      .leftJoin(
        pets(db)
          .select((eb) => ['owner_id', eb.fn.max('name').as('name')])
          .groupBy('owner_id')
          .as('p'),
        'p.owner_id',
        'person.id',
      )
      .select(['person.id', 'p.name']),
  'a join inside a subquery': (db) =>
    db.selectFrom(joined(db, 'leftJoin').select(['person.id', 'pet.name']).as('j')).select(['j.id', 'j.name']),
  'a join inside raw SQL': (db) => ({
    execute: async () =>
      (await sql`select * from ${joined(db, 'leftJoin').select(['person.id', 'pet.name'])} j`.execute(db)).rows,
  }),

  'in a subquery': (db) => ids(db).where('id', 'in', owners(db)),
  'not in a subquery': (db) => ids(db).where('id', 'not in', owners(db)),
  exists: where((eb) => eb.exists(petsOf(eb).select('pet.id'))),
  'not exists': where((eb) => eb.not(eb.exists(petsOf(eb).select('pet.id')))),
  'a scalar subquery': (db) =>
    ids(db).where(
      'age',
      '>',
      people(db).select((eb) => eb.fn.avg('age').as('a')),
    ),
  'a correlated maximum': computed((eb) => petsOf(eb).select((inner) => inner.fn.max('pet.name').as('m'))),
  'a subquery that is correlated with its own table': (db) => pets(db).select(['pet.id']).select(lastSibling()),
  'all columns beside such a subquery': (db) => pets(db).selectAll('pet').select(lastSibling()),
  'a subquery that is correlated with its own CTE': (db) =>
    db
      .with('c', (inner) => pets(inner).selectAll())
      .selectFrom('c')
      .select('id')
      .select(lastSibling('c')),
  'exists with its own table': (db) =>
    pets(db)
      .select('id')
      .where((eb) => eb.exists(siblingsOf(eb).select('other.id').where('other.id', '=', 1))),
  'a table that is joined with itself, with one alias': (db) =>
    pets(db).innerJoin('pet as other', 'other.owner_id', 'pet.owner_id').select(['pet.id', 'other.id as sibling']),
  'the least of nothing on both sides of a union': (db) => {
    const least = ofNothing((fn) => fn.min('id'))(db);
    return least.unionAll(least).unionAll((eb) => eb.parens(least));
  },
  'an alias that hides a column in a subquery': (db) =>
    people(db)
      .select('id as age')
      .where((eb) =>
        eb.exists(eb.selectFrom('pet').select('pet.id').whereRef('owner_id', '<', 'age').where('owner_id', '=', 9)),
      ),
  'lag of arithmetic': inWindow((fn) => fn.agg('lag', [(eb) => eb('age', '+', 1)]).over(byAge)),
  'lag of a sum': (db) =>
    pets(db)
      .groupBy('owner_id')
      .select((eb) => [
        'owner_id',
        eb.fn
          .agg('lag', [eb.fn.sum('id')])
          .over((over) => over.orderBy('owner_id'))
          .as('w'),
      ]),
  'the last value, which may be null': inWindow((fn) => fn.agg('last_value', ['city']).over(byAge)),
  'the first value, which may be null': inWindow((fn) =>
    fn.agg('first_value', ['city']).over((over) => over.orderBy(sql`city is null`, 'desc').orderBy('id')),
  ),
  'a correlated count': computed((eb) => petsOf(eb).select((inner) => inner.fn.countAll().as('n'))),
  'a correlated count in a condition': where((eb) =>
    eb(
      petsOf(eb).select((inner) => inner.fn.countAll().as('n')),
      '=',
      0,
    ),
  ),
  'a decimal of a subquery': (db) =>
    db
      .selectFrom(people(db).select(['id', 'salary as pay']).as('s'))
      .select('id')
      .where('pay', 'in', [19.9]),

  'a float of a union': (db) =>
    db
      .selectFrom(people(db).select('height').unionAll(people(db).select('height')).as('u'))
      .selectAll()
      .where('height', '=', 1.7),
  'a greatest decimal in a list': (db) =>
    people(db)
      .select('city')
      .groupBy('city')
      .having((eb) => eb.fn.max('salary'), 'in', [19.99]),
  'case with a float': computed((eb) => eb.case('height').when(1.7).then('yes').end()),

  'a CTE': (db) =>
    db
      .with('old', (inner) => people(inner).selectAll().where('age', '>', 36))
      .selectFrom('old')
      .select(['id', 'name']),
  'a CTE with the name of a table': (db) =>
    db
      .with('toy', (inner) => people(inner).select('salary as name'))
      .selectFrom('toy')
      .selectAll()
      .where('name', 'in', [19.9]),
  'a CTE that names its columns': (db) =>
    db
      .with('c(a, b)', (inner) => people(inner).select(['id', 'name']))
      .selectFrom('c')
      .selectAll(),
  'a CTE of a CTE': (db) =>
    db
      .with('a', (inner) => joined(inner).select(['person.id', 'pet.name']))
      .with('b', (inner) => inner.selectFrom('a').select('a.name').where('a.id', '=', 1))
      .selectFrom('b')
      .selectAll(),
  'a joined CTE': (db) =>
    db
      .with('cats', (inner) => pets(inner).selectAll().where('species', '=', 'cat'))
      .selectFrom('person')
      .leftJoin('cats', 'cats.owner_id', 'person.id')
      .selectAll('cats'),
  'a recursive CTE': (db) =>
    db
      .withRecursive('steps', (inner) =>
        inner.selectNoFrom(sql.lit(1).as('n')).unionAll(
          inner
            .selectFrom('steps')
            .select((eb) => eb('n', '+', 1).as('n'))
            .where('n', '<', 5),
        ),
      )
      .selectFrom('steps')
      .select('n'),
  'a CTE on both sides of a union': (db) =>
    db.with('c', ids).selectFrom('c').select('id').unionAll(db.selectFrom('c').select('id')),

  ...Object.fromEntries(
    ['union', 'unionAll', 'intersect', 'intersectAll', 'except', 'exceptAll'].flatMap((how) => [
      [how, (db) => owners(db)[how](ids(db).where('id', '!=', 2))],
      [`${how} of repeated rows`, (db) => owners(db)[how](owners(db).where('id', '>', 1))],
    ]),
  ),
  'union and intersect': (db) => ids(db).union(owners(db)).intersect(owners(db)),
  'union and except': (db) =>
    ids(db)
      .unionAll(owners(db))
      .except(ids(db).where('id', '=', 1)),
  'a union inside a union': (db) => ids(db).unionAll((eb) => eb.parens(owners(db).union(owners(db)))),
  'a union of joins': (db) => joined(db, 'leftJoin').select('pet.name').union(joined(db).select('person.name')),

  count: total((fn) => fn.countAll()),
  'count of distinct values': total((fn) => fn.count('owner_id').distinct()),
  sum: total((fn) => fn.sum('weight')),
  avg: total((fn) => fn.avg('id')),
  min: total((fn) => fn.min('name')),
  'a filtered count': total((fn) => fn.countAll().filterWhere('weight', 'in', [4.1])),
  'a filter that leaves nothing': total((fn) => fn.max('id').filterWhere('species', '=', 'fish')),
  'count of nothing': ofNothing((fn) => fn.countAll()),
  'min of nothing': ofNothing((fn) => fn.min('name')),
  'max of nothing': ofNothing((fn) => fn.max('id')),
  'avg of nothing': ofNothing((fn) => fn.avg('id')),
  'coalesce of nothing': ofNothing((fn) => fn.coalesce(fn.max('id'), sql.lit(-1))),
  'groups with a null': (db) =>
    people(db)
      .select((eb) => ['city', eb.fn.max('age').as('oldest')])
      .groupBy('city'),
  having: (db) =>
    pets(db)
      .select('owner_id')
      .groupBy('owner_id')
      .having((eb) => eb.fn.countAll(), '>', 1),
  "a sum under its column's name": (db) =>
    pets(db)
      .select((eb) => ['species', eb.fn.sum('weight').as('weight')])
      .where('weight', '>', 1)
      .groupBy('species')
      .having((eb) => eb.fn.sum('weight'), '>', 5),
  'groups by an expression': (db) =>
    people(db)
      .select((eb) => [eb.fn('lower', ['city']).as('city'), eb.fn.countAll().as('n')])
      .groupBy((eb) => eb.fn('lower', ['city'])),

  row_number: inWindow((fn) => fn.agg('row_number').over(byAge)),
  rank: inWindow((fn) => fn.agg('rank').over((over) => over.orderBy('age'))),
  dense_rank: inWindow((fn) => fn.agg('dense_rank').over((over) => over.partitionBy('active').orderBy('age'))),
  'a running sum': inWindow((fn) => fn.sum('age').over(byAge)),
  'a count over all': inWindow((fn) => fn.countAll().over()),
  'an average over a partition': inWindow((fn) => fn.avg('age').over((over) => over.partitionBy('city'))),
  lag: inWindow((fn) => fn.agg('lag', ['age']).over(byAge)),
  lead: inWindow((fn) => fn.agg('lead', ['name', sql.lit(2)]).over(byAge)),
  first_value: inWindow((fn) => fn.agg('first_value', ['name']).over(byAge)),

  'case with conditions': computed((eb) =>
    eb.case().when('age', '<', 30).then('young').when('age', '<', 50).then('adult').else('old').end(),
  ),
  'case with a value': computed((eb) => eb.case('name').when('Ada').then(sql.lit(1)).else(sql.lit(0)).end()),
  'case with no else': computed((eb) => eb.case().when('salary', 'in', [19.9]).then('yes').end()),
  coalesce: computed((eb) => eb.fn.coalesce('city', eb.val('nowhere'))),
  arithmetic: computed((eb) => eb(eb.parens(eb('age', '-', 40)), '*', 2)),
  'a remainder': computed((eb) => eb(eb.neg('age'), '%', 7)),
  'joined text': computed((eb) => eb('name', '||', eb.ref('city'))),
  'a cast': computed((eb) => eb.cast('age', 'text')),
  'a cast of a count': total((fn) => expressionBuilder().cast(fn.countAll(), 'integer')),
  'a cast of aggregates, of which one is null': (db) =>
    people(db)
      .select((eb) => [
        'id',
        eb.cast(eb.fn.max('city'), 'text').as('c'),
        eb.cast(eb(eb.fn.sum('age'), '+', 1), 'text').as('s'),
      ])
      .groupBy('id'),
  'coalesce of a subquery of nothing': (db) =>
    db.selectNoFrom((eb) => eb.fn.coalesce(ofNothing((fn) => fn.max('id'))(db), sql.lit(-1)).as('x')),
  'the greatest of nothing, in brackets': ofNothing((fn) => expressionBuilder().parens(fn.max('id'))),
  'a cast of null': computed((eb) => eb.cast('city', 'text')),
  'a key of JSON': computed((eb) => eb.ref('profile', '->').key('plan')),
  'a deeper key of JSON': computed((eb) => eb.ref('profile', '->').key('address').key('zip')),
  'an object in JSON': computed((eb) => eb.ref('profile', '->').key('address')),
  'an element in JSON': computed((eb) => eb.ref('profile', '->').key('scores').at(0)),
  'the last element in JSON': computed((eb) => eb.ref('profile', '->').key('scores').at(-1)),
  'a condition on JSON': where((eb) => eb(eb.ref('profile', '->>').key('plan'), '=', 'pro')),
};

/** The rows of these must come in the same order. */
export const ORDERED = {
  'order by two columns': (db) => people(db).select('name').orderBy('age', 'desc').orderBy('id'),
  'nulls last': (db) => people(db).select('city').orderBy('city'),
  'nulls first': (db) =>
    people(db)
      .select('city')
      .orderBy('city', (order) => order.desc().nullsFirst()),
  'order by an alias': (db) =>
    people(db)
      .select((eb) => eb.neg('id').as('id'))
      .orderBy('id'),
  'order by a joined column': (db) => joined(db, 'leftJoin').select('pet.name').orderBy('name'),
  'order by a hidden column': (db) => joined(db).select('pet.name').orderBy('person.name').orderBy('pet.id'),
  "order by a sum under its column's name": (db) =>
    pets(db)
      .select((eb) => eb.fn.sum('weight').as('weight'))
      .groupBy('species')
      .orderBy((eb) => eb.fn.sum('weight')),
  'limit and offset': (db) => ids(db).orderBy('id').limit(2).offset(1),
  'offset alone': (db) => ids(db).orderBy('id').offset(3),
  'no limit': (db) => ids(db).orderBy('id').limit(null),
  fetch: (db) => ids(db).orderBy('id').offset(1).fetch(2),
  'fetch with ties': (db) => people(db).select('age').orderBy('age').fetch(2, 'with ties'),
  'distinct on': (db) =>
    pets(db).distinctOn('owner_id').select(['owner_id', 'name']).orderBy('owner_id').orderBy('weight', 'desc'),
  'order over a union': (db) => ids(db).unionAll(owners(db)).orderBy('id', 'desc'),
  'limit over a union': (db) => owners(db).union(ids(db)).orderBy('id').limit(2).offset(1),
  'limit over a union with a CTE': (db) =>
    db.with('c', ids).selectFrom('c').select('id').unionAll(db.selectFrom('c').select('id')).orderBy('id').limit(3),
  'limit on one side of a union': (db) =>
    ids(db)
      .unionAll((eb) => eb.parens(owners(db).orderBy('id').limit(1)))
      .orderBy('id'),
  'limit over a union in a subquery': (db) =>
    db
      .selectFrom(ids(db).union(owners(db)).orderBy('id', 'desc').limit(2).as('u'))
      .selectAll()
      .orderBy('id'),
};

const update =
  (...args) =>
  (db) =>
    db.updateTable('person').set(...args);
const insert = (values) => (db) => db.insertInto('pet').values(values);
const PET = { id: 9, owner_id: 1, name: 'New', species: 'cat' };

/** After each of these, the tables must be equal. */
export const WRITES = {
  'insert a select with a decimal among its values': (db) =>
    db
      .insertInto('person')
      .columns(['id', 'name', 'age', 'salary', 'active', 'born', 'seen', 'token', 'height', 'tags', 'profile'])
      .expression(
        people(db)
          .select((eb) => [
            'id',
            'name',
            'age',
            eb.val(19.99).as('pay'),
            'active',
            'born',
            'seen',
            'token',
            'height',
            'tags',
            'profile',
          ])
          .where('city', 'is', null),
      ),
  'delete by a union and an exception': (db) =>
    db.deleteFrom('pet').where('id', 'in', ids(db).union(owners(db)).except(db.selectFrom('toy').select('id'))),
  'update every row': update({ city: 'Rome' }),
  'update a decimal': (db) => update({ salary: 19.99 })(db).where('salary', 'in', [19.9]),
  'update with null': (db) => update('city', null)(db).where('id', '=', 1),
  'update many types': update({
    born: '2000-02-29',
    seen: new Date(1234567),
    tags: ["it's", ''],
    height: 0.1,
    active: false,
  }),
  'update with arithmetic': update((eb) => ({ salary: eb('salary', '+', 0.1), age: eb('age', '*', 2) })),
  'update with a decimal divided by fractions': update((eb) => ({ salary: eb(eb('salary', '/', 0.5), '/', 0.001) })),
  'update with a decimal from a subquery': (db) =>
    update({ salary: db.selectNoFrom((eb) => eb.lit(19.99).as('pay')) })(db),
  'insert a select without a list of columns': (db) =>
    db
      .insertInto('pet')
      .expression(pets(db).select((eb) => ['id', 'owner_id', 'name', 'species', eb.lit(0.7).as('w')])),
  'update a decimal with numbers as text': update((eb) => ({ salary: eb(eb('salary', '*', '6'), '/', '3') })),
  'update with case': update((eb) => ({
    salary: eb.case().when('active', '=', true).then(19.99).else(eb.ref('salary')).end(),
  })),
  'update with columns swapped': (db) =>
    update((eb) => ({ name: eb.ref('city'), city: eb.ref('name') }))(db).where('city', 'is not', null),
  'update by a subquery': (db) =>
    update({ age: pets(db).select((eb) => eb.fn.max('id').as('m')) })(db).where('id', 'in', owners(db)),
  'update by an outer join': (db) =>
    update({ age: 1 })(db).where('id', 'in', joined(db, 'leftJoin').select('person.id').where('pet.id', 'is', null)),
  'update JSON': update({ profile: { plan: 'new', scores: [1] } }),
  'delete by a decimal': (db) => db.deleteFrom('pet').where('weight', 'in', [4.1]),
  'delete by a subquery': (db) => db.deleteFrom('person').where('person.id', 'not in', owners(db)),
  'delete by an outer join': (db) =>
    db.deleteFrom('person').where('id', 'in', joined(db, 'leftJoin').select('person.id').where('pet.id', 'is', null)),
  'delete every row': (db) => db.deleteFrom('pet'),
  'insert rows that differ': insert([PET, { ...PET, id: 10, weight: 19.9 }]),
  'insert with expressions': insert([
    { ...PET, id: sql`4 + 5` },
    { ...PET, id: 10, weight: 19.9 },
  ]),
  'insert with a subquery': (db) =>
    insert({ ...PET, weight: 4.1, owner_id: people(db).select((eb) => eb.fn.max('id').as('m')) })(db),
  'insert from a join': (db) =>
    db
      .insertInto('toy')
      .columns(['id', 'pet_id', 'name'])
      .expression(joined(db).select(['person.id', 'pet.id', 'person.name'])),
  'insert default values': (db) => db.insertInto('toy').defaultValues(),
};
