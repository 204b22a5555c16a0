import { writes } from '../access/scopes.ts';

/** Dashboards' buttons need it too. */
export const PRESS_BUTTON = writes('flow.pressVirtualButton');
