/** The newest revision that the driver speaks: that of ClickHouse 26.7. Newer servers step down to it. */
export const MAX_REVISION = 54488;
/** The oldest, of ClickHouse 20.1: before it, settings were not sent as text. */
export const MIN_REVISION = 54429;

/** The revision that brought each change to the packets. */
const FEATURES = {
  interserverSecret: 54441,
  openTelemetry: 54442,
  distributedDepth: 54448,
  initialQueryTime: 54449,
  parallelReplicas: 54453,
  customSerialization: 54454,
  addendum: 54458,
  parameters: 54459,
  elapsedInProgress: 54460,
  passwordRules: 54461,
  nonce: 54462,
  totalBytesInProgress: 54463,
  rowsBeforeAggregation: 54469,
  chunkedFraming: 54470,
  parallelReplicasVersion: 54471,
  grantedRoles: 54472,
  serverSettings: 54474,
  scriptPosition: 54475,
  jwt: 54476,
  queryPlanVersion: 54477,
  clusterFunctionVersion: 54479,
  // It came with 25.6, which has no revision of its own. This is that of 25.8.
  flattenedMembers: 54479,
  compressedSidePackets: 54481,
  clientAgent: 54485,
  internalFlag: 54486,
  currentRoles: 54488,
} as const;

/** The revision at which both sides work: the lower of their two. */
export class Revision {
  readonly number: number;

  constructor(number: number) {
    this.number = number;
  }

  has(feature: keyof typeof FEATURES): boolean {
    return this.number >= FEATURES[feature];
  }

  /** Whether a column's bytes as received at this revision can be sent on unchanged at another. */
  canForwardTo(other: Revision): boolean {
    return this.number <= other.number && this.has('customSerialization') === other.has('customSerialization');
  }
}
