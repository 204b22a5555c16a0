import type { DashboardContent } from '../../../protocol/dashboards/dashboard.ts';

/** What Save stores. Sharing is not part of it, and takes effect at once. */
export type Content = Omit<DashboardContent, 'public'>;

export const SETTINGS = {
  name: 'The name',
  description: 'The description',
  refreshRate: 'The refresh rate',
  duration: 'The time range',
  resolution: 'The resolution',
  defaultTheme: 'The theme',
  contextConfiguration: 'The variables',
} satisfies Record<Exclude<keyof Content, 'blocks'>, string>;

export function contentOf(dashboard: Content): Content {
  const {
    name,
    description = '',
    blocks,
    contextConfiguration,
    refreshRate,
    duration,
    resolution,
    defaultTheme,
  } = dashboard;
  return { name, description, blocks, contextConfiguration, refreshRate, duration, resolution, defaultTheme };
}

/** Whatever the order of their members. */
export function isSame(a: unknown, b: unknown): boolean {
  return a === b || canonical(a) === canonical(b);
}

export function changesIn(content: Content, base: Content): Partial<Content> {
  return Object.fromEntries(
    Object.entries(content).filter(([field, value]) => !isSame(value, Reflect.get(base, field))),
  );
}

function canonical(value: unknown): string | undefined {
  return JSON.stringify(value, (_, member) =>
    typeof member === 'object' && member !== null && !Array.isArray(member)
      ? Object.fromEntries(Object.entries(member).sort(([a], [b]) => (a < b ? -1 : 1)))
      : member,
  );
}
