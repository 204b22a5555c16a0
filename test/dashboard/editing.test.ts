import fc from 'fast-check';
import { expect, test } from 'vitest';
import { add, move, resize } from '../../src/dashboard/editor/canvas/layout.ts';
import { merge } from '../../src/dashboard/editor/draft/merge.ts';
import { checkGrid } from '../../src/platform/dashboards/definition/grid.ts';

function block(id, startX = 0, startY = 0, more = {}): any {
  return { id, blockType: 'gauge', title: id, startX, startY, width: 1, height: 1, config: {}, ...more };
}

const places = (blocks) => Object.fromEntries(blocks.map(({ id, startX, startY }) => [id, [startX, startY]]));

test('no edit of the layout makes one that the server refuses', () => {
  const halves = fc.integer({ min: 1, max: 8 }).map((count) => count / 2);
  const direction = fc.constantFrom<any>([-1, 0], [1, 0], [0, -1], [0, 1]);
  const step = fc.record({ kind: fc.nat(2), which: fc.nat(), width: halves, height: halves, direction });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 30 }), (steps) => {
      let blocks = [block('first')];
      for (const [index, { kind, which, direction, ...size }] of steps.entries()) {
        const chosen = blocks[which % blocks.length];
        if (kind === 0) blocks = add(blocks, block(`b${index}`, 0, 0, size));
        else blocks = kind === 1 ? move(blocks, chosen, direction) : resize(blocks, chosen, size);
        checkGrid(blocks);
        expect(
          blocks.filter(({ startX, startY }) => startX < 0 || startY < 0 || (startY * 2) % 1 !== 0),
        ).toEqual([]);
      }
    }),
    { seed: 1, numRuns: 100 },
  );
});

test('a block moves past its neighbour, and a new one takes the first free place', () => {
  const blocks = [block('a'), block('b', 0, 1), block('c', 1, 0)];
  expect(places(move(blocks, blocks[0], [0, 1]))).toEqual({ a: [0, 1], b: [0, 0], c: [1, 0] });
  expect(places(move(blocks, blocks[1], [0, -1]))).toEqual({ a: [0, 1], b: [0, 0], c: [1, 0] });
  expect(places(move(blocks, blocks[0], [1, 0]))).toEqual({ a: [0.5, 0], b: [0, 1], c: [1, 1] });
  expect(places(add(blocks, block('d'))).d).toEqual([2, 0]);
});

test('two edits are merged block by block, and only what both changed is a conflict', () => {
  const base: any = { name: 'Old', refreshRate: 60, blocks: [block('a'), block('b', 1), block('c', 2)] };
  const mine = {
    ...base,
    name: 'Mine',
    blocks: [block('a', 0, 0, { title: 'A' }), block('c', 2, 0, { title: 'C' }), block('d', 3)],
  };
  const theirs = {
    ...base,
    refreshRate: 5,
    blocks: [block('a', 0, 0, { height: 2 }), block('b', 1), block('e', 3)],
  };
  const { content, conflicts } = merge(base, { mine, theirs }, 'mine');
  expect(conflicts).toEqual(['The block “C”']);
  expect(content).toMatchObject({ name: 'Mine', refreshRate: 5 });
  expect(content.blocks.map(({ title, height }) => [title, height])).toEqual([
    ['A', 2],
    ['e', 1],
    ['C', 1],
    ['d', 1],
  ]);
  checkGrid(content.blocks);
  expect(merge(base, { mine, theirs }, 'theirs').content.blocks.map(({ id }) => id)).toEqual(['a', 'e', 'd']);
});
