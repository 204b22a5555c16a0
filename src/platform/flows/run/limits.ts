export const RUN_LIMITS = {
  seconds: 60,
  /** A node counts once for each path that reaches it. */
  nodes: 1000,
  /** Of templates and of editing the payload, over all nodes. */
  steps: 1_000_000,
  payloadMegabytes: 8,
  payloadDepth: 100,
} as const;

/** Of what all of an application's runs hold on one instance. */
export const APPLICATION_MEGABYTES = 64;

/** Of all of a flow's configs together, as they are parsed in one go. */
export const MAX_CONFIG_KILOBYTES = 256;
/** Of `{{…}}` in them, which is what parsing takes its time for. */
export const MAX_MUSTACHES = 10_000;
