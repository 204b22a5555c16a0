import type { Run } from './run.ts';

export const startRun: typeof Run.start = async (...args) => (await import('./run.ts')).Run.start(...args);
