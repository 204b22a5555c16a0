import type { Home } from '../base/home.ts';

/** Ties a device of the IoT Hub or Event Hub to a platform device. */
export interface Link {
  hubDeviceId: string;
  home: Home;
  deviceId: string;
  /** What the hub took earlier may belong to an earlier link, and so to somebody else. */
  since: number;
  /** The name of the rule that made it, and when. Its `since` is the rule's, or its first message would not cross. */
  rule?: string;
  madeAt?: number;
}

/** Gives each hub device whose id starts with the prefix a platform device of its own. */
export interface LinkRule {
  name: string;
  prefix: string;
  home: Home;
  deviceRecipeId: string;
  since: number;
}

/** The one with the longest prefix. */
export function ruleFor(hubDeviceId: string, rules: readonly LinkRule[]): LinkRule | undefined {
  let best: LinkRule | undefined;
  for (const rule of rules) {
    if (hubDeviceId.startsWith(rule.prefix) && rule.prefix.length >= (best?.prefix.length ?? 0)) best = rule;
  }
  return best;
}
