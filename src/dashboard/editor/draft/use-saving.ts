import { useState } from 'react';
import type { Dashboard } from '../../../protocol/dashboards/dashboard.ts';
import { ApiError } from '../../api/http.ts';
import { useAction } from '../../parts/use-action.ts';
import { useApi } from '../api.ts';
import { nameOf } from '../block-kinds.tsx';
import { type Content, changesIn, isSame } from './content.ts';
import { merge, type Side } from './merge.ts';
import { type Base, baseOf, type Draft } from './use-draft.ts';

export interface Saving {
  save(): void;
  isBusy: boolean;
  error?: unknown;
  /** Present once a save has found that somebody else saved first. */
  overtaken?: {
    /** What both have changed. */
    conflicts: string[];
    /** Takes their changes into the draft, and saves nothing. */
    combine(winner: Side): void;
    cancel(): void;
  };
}

export function useSaving(dashboardId: string, draft: Draft, onFaultyBlock: (id: string) => void): Saving {
  const api = useApi();
  const action = useAction();
  const [theirs, setTheirs] = useState<Base>();
  const path = `/dashboards/${dashboardId}`;

  async function store(content: Content, base: Base): Promise<void> {
    try {
      const body = { ...changesIn(content, base.content), revision: base.revision };
      draft.saved(content, baseOf(await api<Dashboard>(path, { method: 'PATCH', body })));
    } catch (error) {
      if (!(error instanceof ApiError) || error.status !== 409) throw explained(error, content);
      const latest = baseOf(await api<Dashboard>(path));
      // Only its sharing has changed.
      if (isSame(latest.content, base.content)) await store(content, latest);
      // An earlier save got through, and its answer did not.
      else if (isSame(latest.content, content)) draft.saved(content, latest);
      else setTheirs(latest);
    }
  }

  function explained(error: unknown, { blocks }: Content): unknown {
    const [, index, fault] =
      (error instanceof ApiError && /^blocks\[(\d+)\]\.?(?:config\.)?:? ?(.*)/s.exec(error.message)) || [];
    const block = blocks[Number(index)];
    if (!block) return error;
    onFaultyBlock(block.id);
    return new Error(`“${nameOf(block)}”: ${fault}`);
  }

  const merged = (stored: Base, winner: Side): ReturnType<typeof merge> =>
    merge(draft.base.content, { mine: draft.content, theirs: stored.content }, winner);
  return {
    save: () => draft.isDirty && action.run(() => store(draft.content, draft.base)),
    isBusy: action.state === 'busy',
    error: draft.isDirty ? action.error : undefined,
    overtaken: theirs && {
      conflicts: merged(theirs, 'mine').conflicts,
      combine(winner) {
        draft.restart(theirs, merged(theirs, winner).content);
        setTheirs(undefined);
      },
      cancel: () => setTheirs(undefined),
    },
  };
}
