import { Writer } from '../../wire/index.js';
import { type Builder, takeColumn } from '../codec.js';
import { indexWidth } from '../dictionary.js';
import { byBytes } from '../types/arguments.js';
import { deepJsonForm } from '../values/json-form.js';
import { TypedValue } from '../values/typed.js';
import { BASIC_MODE, countMembers, type Member, NULL_DISCRIMINATOR } from './members.js';

/** The versions of a Dynamic column's layout. */
export const [V1, V2, FLATTENED] = [1, 2, 3];
/** The binary code of the type Nothing, which stands for NULL in the row encoding. */
export const NULL_TAG = 0;
/**
 * The member that holds values whose type got no column of its own. The prefix does not list it. Each value is a string
 * that holds its encoded type, then the value in the row encoding.
 */
export const SHARED_VARIANT = 'SharedVariant';

/** How the values of a Dynamic column are typed and written. */
export interface DynamicRules {
  chooseType(value: unknown): string;
  memberFor(type: string): Member;
  converts: boolean;
  /** Given if the column must be written in its first layout, which has columns only for this many types. */
  maxTypes: number | undefined;
}

interface MemberColumn {
  index: number;
  builder: Builder;
}

/** Builds a Dynamic column. If the server can read it, the layout is the flattened one, which has no limit on types. */
export class DynamicBuilder implements Builder {
  size: number = 0;
  readonly #rules: DynamicRules;
  #members = new Map<string, MemberColumn>();
  /** The members of the block before. Their builders are empty, and have already grown to the size of a block. */
  #spare = new Map<string, MemberColumn>();
  /** The index of each row's member, or -1 for NULL. The code that is written for NULL depends on the final number of members. */
  #discriminators: number[] = [];

  constructor(rules: DynamicRules) {
    this.#rules = rules;
  }

  push(given: unknown): void {
    const value = typeof given === 'object' && this.#rules.converts ? deepJsonForm(given) : given;
    if (value === null) return this.pushDefault();
    const type = this.#rules.chooseType(value);
    const { builder, index } = this.#members.get(type) ?? this.#addMember(type);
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
    if (this.#rules.maxTypes !== undefined) return this.#writeV1Prefix(out, this.#rules.maxTypes);
    out.int64(FLATTENED);
    out.varint(this.#members.size);
    for (const type of this.#members.keys()) out.string(type);
    for (const { builder } of this.#members.values()) builder.writePrefix?.(out);
  }

  writeData(out: Writer): void {
    if (this.#rules.maxTypes !== undefined) this.#writeV1Data(out, this.#rules.maxTypes);
    else this.#writeFlattenedData(out);
    [this.#spare, this.#members] = [this.#members, new Map()];
    this.#discriminators = [];
    this.size = 0;
  }

  #addMember(type: string): MemberColumn {
    const builder = this.#spare.get(type)?.builder ?? this.#rules.memberFor(type).codec.builder();
    this.#spare.delete(type);
    const member = { index: this.#members.size, builder };
    this.#members.set(type, member);
    return member;
  }

  #writeFlattenedData(out: Writer): void {
    const nullCode = this.#members.size;
    const width = indexWidth(nullCode);
    for (const index of this.#discriminators) out.integer(index < 0 ? nullCode : index, width);
    for (const { builder } of this.#members.values()) builder.writeData(out);
  }

  /** The types that get a column of their own, and the shared one, in the order of a Variant. */
  #variantMembers(maxTypes: number): string[] {
    return [...[...this.#members.keys()].slice(0, maxTypes), SHARED_VARIANT].sort(byBytes);
  }

  #writeV1Prefix(out: Writer, maxTypes: number): void {
    const listed = this.#variantMembers(maxTypes).filter((type) => type !== SHARED_VARIANT);
    out.int64(V1);
    out.varint(maxTypes);
    out.varint(listed.length);
    for (const type of listed) out.string(type);
    out.int64(BASIC_MODE);
    for (const type of listed) this.#members.get(type)!.builder.writePrefix?.(out);
  }

  #writeV1Data(out: Writer, maxTypes: number): void {
    const variant = this.#variantMembers(maxTypes);
    const codes = [...this.#members.keys()].map((type, index) =>
      variant.indexOf(index < maxTypes ? type : SHARED_VARIANT),
    );
    for (const index of this.#discriminators) out.uint8(codes[index] ?? NULL_DISCRIMINATOR);
    for (const type of variant) {
      if (type === SHARED_VARIANT) this.#writeSharedVariant(out, maxTypes);
      else this.#members.get(type)!.builder.writeData(out);
    }
  }

  /** Writes the values whose types are past the limit, each as a string that holds its row encoding. */
  #writeSharedVariant(out: Writer, maxTypes: number): void {
    const counts = countMembers(this.#discriminators, this.#members.size);
    const shared = [...this.#members].slice(maxTypes).map(([type, { index, builder }]) => {
      const { codec, tag } = this.#rules.memberFor(type);
      return { column: takeColumn(codec, builder, counts[index]!), tag, next: 0 };
    });
    const encoded = new Writer();
    for (const index of this.#discriminators) {
      const member = shared[index - maxTypes];
      if (!member) continue;
      encoded.clear();
      encoded.raw(member.tag());
      member.column.writeRow(encoded, member.next++);
      out.string(encoded.written);
    }
  }
}
