import { createContext, use } from 'react';
import type { ContextVariable, Tag } from '../../protocol/dashboards/dashboard.ts';
import { type Api, type Loaded, loadAll, useLoaded } from './api.ts';

const KEPT_MS = 60_000;

export interface Named {
  id: string;
  name: string;
}

export interface Device extends Named {
  tags: Required<Tag>[];
  attributes: { name: string; dataType: string }[];
}

interface Lists {
  devices: Device;
  'data-tables': Named & { columns: { name: string }[] };
  flows: Named & { triggers?: { type: string; key?: string; meta?: { uiId?: string; label?: string } }[] };
}

/** What the pickers below it choose from. */
export const Catalog = createContext<{ applicationId?: string; variables: ContextVariable[] }>({
  variables: [],
});

const lists = new Map<string, Promise<unknown[]>>();

/** One of the application's lists, whole. */
export function useList<Name extends keyof Lists>(name: Name): Loaded<Lists[Name][]> {
  const { applicationId } = use(Catalog);
  return useLoaded(applicationId && `/applications/${applicationId}/${name}`, loadShared<Lists[Name]>);
}

/** One owner's, or without one all that the user may view. */
export function useApplications(ownerId?: string): Loaded<(Named & { ownerId: string })[]> {
  const path = `/applications?summaryExclude=all${ownerId ? `&orgId=${ownerId}` : ''}`;
  return useLoaded(path, loadShared<Named & { ownerId: string }>);
}

/** A form has many pickers, which would each load the same list. */
function loadShared<Item>(api: Api, path: string): Promise<Item[]> {
  let list = lists.get(path);
  if (!list) {
    list = loadAll(api, path);
    lists.set(path, list);
    const forget = (): boolean => lists.delete(path);
    list.then(() => setTimeout(forget, KEPT_MS), forget);
  }
  return list as Promise<Item[]>;
}
