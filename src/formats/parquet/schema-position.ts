/** Where a node is in the schema of a Parquet file. */
export interface SchemaPosition {
  path: string[];
  /** How many nodes from the root to this one can be absent. A value's definition level says how many of them are there. */
  definition: number;
  /** How many of them repeat. A value's repetition level says which of them it continues. */
  repetition: number;
}

/** The place of the schema itself. */
export const ROOT: SchemaPosition = { path: [], definition: 0, repetition: 0 };

/** The place of a node below `parent`. */
export function childPosition(
  parent: SchemaPosition,
  { name, repetition_type }: { name: string; repetition_type?: string },
): SchemaPosition {
  return {
    path: [...parent.path, name],
    definition: parent.definition + Number(repetition_type === 'OPTIONAL' || repetition_type === 'REPEATED'),
    repetition: parent.repetition + Number(repetition_type === 'REPEATED'),
  };
}
