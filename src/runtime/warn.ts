/** Tells the user of something that no call could reject with. */
export function warn(message: string): void {
  process.emitWarning(message, 'ClickHouseWarning');
}

/** The message of anything that can be thrown. */
export function messageOf(error: unknown): string {
  const message: unknown = (error as Error | undefined)?.message;
  return typeof message === 'string' ? message : String(error);
}
