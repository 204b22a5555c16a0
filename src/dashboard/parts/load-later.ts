import { type ComponentType, type LazyExoticComponent, lazy } from 'react';
import { recall, remember } from '../api/storage.ts';
import { MINUTE, SECOND } from './durations.ts';

const CHECK_MS = 10 * SECOND;
const RELOAD_PAUSE_MS = 5 * MINUTE;

let checks: ReturnType<typeof setInterval> | undefined;

/** A component whose code loads on first use. */
export function loadLater<Props>(
  load: () => Promise<ComponentType<Props>>,
): LazyExoticComponent<ComponentType<Props>> {
  return lazy(async () => {
    try {
      return { default: await load() };
    } catch (cause) {
      reloadWhenServed();
      throw new Error('This part of the page could not be loaded. The page will reload.', { cause });
    }
  });
}

/**
 * For when code failed to load: the connection broke, or a new release has replaced the file. A browser never
 * asks for it again, so the page reloads once the server answers.
 */
export function reloadWhenServed(): void {
  clearInterval(checks);
  checks = setInterval(reloadIfServed, CHECK_MS);
}

async function reloadIfServed(): Promise<void> {
  if (Date.now() - Number(recall('sessionStorage', 'reloaded-at')) < RELOAD_PAUSE_MS) return;
  const response = await fetch(location.pathname, { method: 'HEAD' }).catch(() => undefined);
  if (!response?.ok) return;
  remember('sessionStorage', 'reloaded-at', String(Date.now()));
  location.reload();
}
