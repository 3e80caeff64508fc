import type { Writer } from '../../wire/index.js';
import type { Builder, Codec } from '../codec.js';
import { indexWidth } from '../dictionary.js';
import { byBytes } from '../types/data-type.js';
import { deepJsonForm } from '../values/json-form.js';
import { TypedValue } from '../values/typed.js';
import { BASIC_MODE, countMembers, NULL_DISCRIMINATOR } from './members.js';
import type { SharedValues } from './shared-values.js';

/** The versions of a Dynamic column's layout. */
export const [V1, V2, FLATTENED] = [1, 2, 3];
/** The unlisted member for values whose type did not get a column. Each is a string: its type, then itself. */
export const SHARED_VARIANT = 'SharedVariant';

/** How the values of a Dynamic column are typed and written. */
export interface DynamicRules {
  typeOf(value: unknown): string;
  codecOf(type: string): Codec;
  converts: boolean;
  /** Given if the column must be written in its first layout. */
  v1: { maxTypes: number; shared: SharedValues } | undefined;
}

/** Builds a Dynamic column. If the server can read it, the layout is the flattened one, which has no limit on types. */
export class DynamicBuilder implements Builder {
  size: number = 0;
  readonly #rules: DynamicRules;
  readonly #members = new Map<string, { index: number; builder: Builder }>();
  /** Each row's member, or -1 for NULL, whose code is known only when all members are. */
  #discriminators: number[] = [];

  constructor(rules: DynamicRules) {
    this.#rules = rules;
  }

  push(given: unknown): void {
    const value = typeof given === 'object' && this.#rules.converts ? deepJsonForm(given) : given;
    if (value === null) return this.pushDefault();
    const type = this.#rules.typeOf(value);
    let member = this.#members.get(type);
    if (!member)
      this.#members.set(type, (member = { index: this.#members.size, builder: this.#rules.codecOf(type).builder() }));
    const { builder, index } = member;
    const before = builder.size;
    builder.push(value instanceof TypedValue ? value.value : value);
    this.#discriminators.push(index);
    this.size += builder.size - before + 1;
  }

  pushDefault(): void {
    this.#discriminators.push(-1);
    this.size++;
  }

  truncate(count: number): void {
    this.size = this.#discriminators.length = count;
    const counts = countMembers(this.#discriminators, this.#members.size);
    // Members are in the order of their first use, so those that lose all rows are the last.
    for (const [type, { index, builder }] of this.#members) {
      builder.truncate(counts[index]!);
      if (counts[index] === 0) this.#members.delete(type);
      else this.size += builder.size;
    }
  }

  writePrefix(out: Writer): void {
    if (this.#rules.v1) return this.#writeV1Prefix(out, this.#rules.v1.maxTypes);
    out.int64(FLATTENED);
    out.varint(this.#members.size);
    for (const type of this.#members.keys()) out.string(type);
    for (const { builder } of this.#members.values()) builder.writePrefix?.(out);
  }

  writeData(out: Writer): void {
    if (this.#rules.v1) this.#writeV1Data(out, this.#rules.v1);
    else this.#writeFlattenedData(out);
    this.#members.clear();
    this.#discriminators = [];
    this.size = 0;
  }

  #writeFlattenedData(out: Writer): void {
    const nullCode = this.#members.size;
    const width = indexWidth(nullCode);
    for (const index of this.#discriminators) out.integer(index < 0 ? nullCode : index, width);
    for (const { builder } of this.#members.values()) builder.writeData(out);
  }

  /** The types that get a column of their own, and the shared one, in the order of a Variant. */
  #variantOf(maxTypes: number): string[] {
    return [...[...this.#members.keys()].slice(0, maxTypes), SHARED_VARIANT].sort(byBytes);
  }

  #writeV1Prefix(out: Writer, maxTypes: number): void {
    const listed = this.#variantOf(maxTypes).filter((type) => type !== SHARED_VARIANT);
    out.int64(V1);
    out.varint(maxTypes);
    out.varint(listed.length);
    for (const type of listed) out.string(type);
    out.int64(BASIC_MODE);
    for (const type of listed) this.#members.get(type)!.builder.writePrefix?.(out);
  }

  #writeV1Data(out: Writer, { maxTypes, shared }: NonNullable<DynamicRules['v1']>): void {
    const variant = this.#variantOf(maxTypes);
    const codes = [...this.#members.keys()].map((type, index) =>
      variant.indexOf(index < maxTypes ? type : SHARED_VARIANT),
    );
    const counts = countMembers(this.#discriminators, this.#members.size);
    const encoded = [...this.#members].map(([type, { index, builder }]) =>
      index < maxTypes ? undefined : shared.take(type, builder, counts[index]!).values(),
    );
    for (const index of this.#discriminators) out.uint8(codes[index] ?? NULL_DISCRIMINATOR);
    for (const type of variant) {
      if (type !== SHARED_VARIANT) this.#members.get(type)!.builder.writeData(out);
      else for (const index of this.#discriminators) if (index >= maxTypes) out.string(encoded[index]!.next().value!);
    }
  }
}
