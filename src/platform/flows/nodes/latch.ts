import * as field from '../run/fields.ts';
import { nodeType, twoWay } from '../run/node-type.ts';

const shape = {
  latchExpression: field.source,
  resetExpression: field.source,
  latchIdTemplate: field.source,
  latchResultPath: field.source,
  resetResultPath: field.source,
  wasLatchedPath: field.source,
  isLatchedPath: field.source,
  branchPath: field.source,
};

export const latchNode = nodeType(shape, (config) => {
  const latchHolds = field.expression(config, 'latchExpression');
  const resetHolds = field.expression(config, 'resetExpression');
  const latchId = field.text(config, 'latchIdTemplate');
  const writeLatchResult = field.writer(config, 'latchResultPath');
  const writeResetResult = field.writer(config, 'resetResultPath');
  const writeWasLatched = field.writer(config, 'wasLatchedPath');
  const writeIsLatched = field.writer(config, 'isLatchedPath');
  const writeBranch = field.writer(config, 'branchPath');

  return twoWay(async (visit) => {
    const latches = Boolean(latchHolds(visit));
    const resets = Boolean(resetHolds(visit));
    if (!latches && !resets && !config.wasLatchedPath && !config.isLatchedPath) {
      // The latch stays as it is, and nobody asks how that is.
      for (const write of [writeLatchResult, writeResetResult, writeBranch]) write(visit, false);
      return false;
    }
    const latchedAfter = (wasLatched: boolean): boolean => latches || (wasLatched && !resets);
    const wasLatched = await visit
      .step()
      .remember<true, boolean>(`latch\n${visit.nodeId}\n${latchId(visit)}`, (stored) => ({
        value: latchedAfter(stored === true) || undefined,
        result: stored === true,
      }));
    const becomesLatched = latches && (resets || !wasLatched);
    writeLatchResult(visit, latches);
    writeResetResult(visit, resets);
    writeWasLatched(visit, wasLatched);
    writeIsLatched(visit, latchedAfter(wasLatched));
    writeBranch(visit, becomesLatched);
    return becomesLatched;
  });
});
