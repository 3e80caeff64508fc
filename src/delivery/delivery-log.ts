// What a spool notes about the delivery of a batch, so that the next process can go on from there.

/** How far the delivery of a batch has come. Rows are named by their index in the batch. */
export interface DeliveryProgress {
  /** The tokens under which rows have been sent. */
  sent: string[];
  /** The rows before which the batch was split. */
  cuts: number[];
  givenUp: number[];
}

/** The notes of one batch. */
export interface DeliveryLog {
  /** The `columns` option with which its rows were written. */
  readonly columns: readonly string[] | undefined;
  /** What an earlier process has noted. */
  readonly progress: DeliveryProgress;
  onSending(token: string): void;
  onCut(index: number): void;
  /** Saves rows that are about to be given up. */
  keep(indexes: readonly number[], native: Buffer, mayBeStored: boolean): Promise<void>;
  onGivenUp(indexes: readonly number[]): void;
  /** Each row is stored or given up. */
  onDelivered(): Promise<void>;
}
