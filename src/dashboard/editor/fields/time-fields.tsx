import type { ReactElement } from 'react';
import {
  DASHBOARD_DURATION,
  DASHBOARD_RESOLUTION,
  type Duration,
  type Resolution,
} from '../../../protocol/dashboards/blocks.ts';
import { DURATIONS, describeDuration, including, RESOLUTIONS } from '../../parts/durations.ts';
import type { Bound } from './bound.ts';
import { type Option, SelectField } from './fields.tsx';

export function spans(usual: number[], current: unknown): Option<number>[] {
  const all = typeof current === 'number' && current > 0 ? including(usual, current) : usual;
  return all.map((ms) => [ms, describeDuration(ms)]);
}

export function DurationField({
  value,
  onChange,
  isRequired,
}: Bound<Duration | undefined> & { isRequired?: boolean }): ReactElement {
  const last: Option<undefined>[] = isRequired ? [] : [[undefined, 'The last value']];
  return (
    <SelectField<Duration | undefined>
      label="Time range"
      value={value || undefined}
      onChange={onChange}
      options={[...last, [DASHBOARD_DURATION, "The dashboard's"], ...spans(DURATIONS, value)]}
    />
  );
}

export function ResolutionField({ value, onChange }: Bound<Resolution | undefined>): ReactElement {
  return (
    <SelectField<Resolution | undefined>
      label="One point per"
      value={value === 0 ? null : value}
      onChange={onChange}
      options={[[DASHBOARD_RESOLUTION, "The dashboard's"], [null, 'Report'], ...spans(RESOLUTIONS, value)]}
    />
  );
}
