import { useEffect, useReducer } from 'react';
import type { Dashboard } from '../../../protocol/dashboards/dashboard.ts';
import { recall, remember } from '../../api/storage.ts';
import { type Content, contentOf, isSame } from './content.ts';

const MAX_UNDO = 200;
/** Typing in one place with no longer pause is one step to undo. */
const STEP_MS = 800;

/** A stored version. */
export interface Base {
  content: Content;
  revision: number;
}

interface State {
  base: Base;
  content: Content;
  past: Content[];
  future: Content[];
  lastEdit?: { place: string | undefined; at: number };
  /** Whether it began with edits that an earlier page in this tab had not saved. */
  isRestored?: boolean;
}

export interface Draft extends Pick<State, 'base' | 'content' | 'isRestored'> {
  isDirty: boolean;
  /** Edits in quick succession that give the same `place` are undone together. */
  edit(changes: Partial<Content>, place?: string): void;
  undo: (() => void) | undefined;
  redo: (() => void) | undefined;
  /** `sent` has been stored as `base`. Whatever was typed meanwhile stays. */
  saved(sent: Content, base: Base): void;
  /** Goes on from another stored version. Undoing past it would drop what others have saved, so it is a fresh start. */
  restart(base: Base, content: Content): void;
}

export function baseOf(dashboard: Dashboard): Base {
  return { content: contentOf(dashboard), revision: dashboard.revision };
}

/** The edits of a dashboard. Unsaved ones outlast a reload and a new sign-in, and hold up closing the tab. */
export function useDraft(dashboard: Dashboard): Draft {
  const key = `draft.${dashboard.id}`;
  const [state, apply] = useReducer(
    (current: State, change: (state: State) => State) => change(current),
    undefined,
    () => startingState(key, baseOf(dashboard)),
  );
  const { base, content, isRestored } = state;
  const isDirty = !isSame(content, base.content);

  useEffect(() => {
    remember('sessionStorage', key, isDirty ? JSON.stringify({ base, content }) : undefined);
    if (!isDirty) return;
    const holdUp = (event: Event): void => event.preventDefault();
    addEventListener('beforeunload', holdUp);
    return () => removeEventListener('beforeunload', holdUp);
  }, [key, base, content, isDirty]);

  return {
    ...{ base, content, isDirty, isRestored: isRestored && isDirty },
    edit(changes, place) {
      const at = Date.now();
      apply((current) => edited(current, { ...current.content, ...changes }, { place, at }));
    },
    undo: state.past.length > 0 ? () => apply((current) => stepped(current, 'past', 'future')) : undefined,
    redo: state.future.length > 0 ? () => apply((current) => stepped(current, 'future', 'past')) : undefined,
    saved(sent, stored) {
      apply((current) => ({
        ...current,
        base: stored,
        content: current.content === sent ? stored.content : current.content,
        isRestored: false,
      }));
    },
    restart: (stored, merged) => apply(() => ({ base: stored, content: merged, past: [], future: [] })),
  };
}

function startingState(key: string, base: Base): State {
  const kept = recall('sessionStorage', key);
  const start = kept ? { ...JSON.parse(kept), isRestored: true } : { base, content: base.content };
  return { ...start, past: [], future: [] };
}

function edited(state: State, content: Content, edit: NonNullable<State['lastEdit']>): State {
  if (isSame(content, state.content)) return state;
  const { place, at = 0 } = state.lastEdit ?? {};
  const isSameStep = edit.place !== undefined && edit.place === place && edit.at - at < STEP_MS;
  const past = isSameStep ? state.past : [...state.past, state.content].slice(-MAX_UNDO);
  return { ...state, content, past, future: [], lastEdit: edit };
}

function stepped(state: State, from: 'past' | 'future', to: 'past' | 'future'): State {
  const content = state[from].at(-1);
  if (!content) return state;
  return {
    ...state,
    content,
    [from]: state[from].slice(0, -1),
    [to]: [...state[to], state.content],
    lastEdit: undefined,
  };
}
