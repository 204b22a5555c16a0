import { useMemo, useSyncExternalStore } from 'react';
import type { ContextValue, ContextValues, Theme } from '../../protocol/dashboards/dashboard.ts';
import type { TimeRange } from '../../protocol/dashboards/views.ts';

/** What the viewer has chosen. It is all in the address, so a view can be bookmarked. */
export interface Address extends TimeRange {
  ctx: ContextValues;
  theme?: Theme;
}

const CONTEXT_PARAMETER = /^ctx\[([\w-]+)\](?:\[(key|value)\])?$/;

export function useAddress(): Address {
  const search = useSyncExternalStore(subscribe, () => location.search);
  return useMemo(() => parseAddress(search), [search]);
}

export function parseAddress(search: string): Address {
  const parameters = new URLSearchParams(search);
  const ctx = new Map<string, ContextValue>();
  for (const [parameter, text] of parameters) {
    const [, name, half] = CONTEXT_PARAMETER.exec(parameter) ?? [];
    const earlier = name && ctx.get(name);
    if (name) ctx.set(name, half ? { ...(typeof earlier === 'object' && earlier), [half]: text } : text);
  }
  const positive = (name: string): number | undefined => {
    const value = Number(parameters.get(name));
    return Number.isSafeInteger(value) && value > 0 && !Number.isNaN(new Date(value).getTime())
      ? value
      : undefined;
  };
  const theme = parameters.get('theme');
  return {
    ctx: Object.fromEntries(ctx),
    duration: positive('duration'),
    resolution: positive('resolution'),
    end: positive('end'),
    theme: theme === 'light' || theme === 'dark' ? theme : undefined,
  };
}

export function changeAddress(changes: Partial<Address>): void {
  const { ctx, ...others } = { ...parseAddress(location.search), ...changes };
  const variables = Object.entries(ctx).flatMap(([name, value]) =>
    typeof value === 'object'
      ? Object.entries(value).map(([half, text]) => [`ctx[${name}][${half}]`, text])
      : [[`ctx[${name}]`, value]],
  );
  const query = [...variables, ...Object.entries(others)]
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${encodeURIComponent(value)}`);
  history.pushState(null, '', query.length > 0 ? `?${query.join('&')}` : location.pathname);
  dispatchEvent(new PopStateEvent('popstate'));
}

function subscribe(listener: () => void): () => void {
  addEventListener('popstate', listener);
  return () => removeEventListener('popstate', listener);
}
