import type { ReactElement } from 'react';
import type { Condition } from '../../protocol/dashboards/blocks.ts';
import { imageAddress } from '../text/addresses.ts';
import { evaluate, renderText, type Variables } from '../text/templates.ts';

const OUTLINES: Record<NonNullable<Condition['shape']>, string> = {
  circle: 'M22 12a10 10 0 1 1-20 0 10 10 0 0 1 20 0',
  square: 'M3 3h18v18H3z',
  'triangle-up': 'M12 3l10 18H2z',
  'triangle-down': 'M12 21L2 3h20z',
  octagon: 'M7.9 2h8.2L22 7.9v8.2L16.1 22H7.9L2 16.1V7.9z',
};

export function firstTrue(conditions: Condition[] = [], variables: Variables): Condition | undefined {
  return conditions.find(({ condition }) => condition?.trim() && evaluate(condition, variables));
}

interface Props {
  condition: Condition;
  variables: Variables;
}

/** A condition's picture, or else its shape in the surrounding `--color`. */
export function ConditionMark({ condition, variables }: Props): ReactElement {
  const image = imageAddress(renderText(condition.imageUrl, variables));
  if (image) return <img className="mark" src={image} alt="" />;
  const { shape = 'circle' } = condition;
  return (
    <svg className="mark" viewBox="0 0 24 24" data-shape={shape} aria-hidden="true">
      <path d={OUTLINES[shape]} />
    </svg>
  );
}
