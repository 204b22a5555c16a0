import { type ReactElement, useEffect, useRef } from 'react';
import type { TimeRange } from '../../protocol/dashboards/views.ts';
import {
  DURATIONS,
  describeDuration,
  including,
  MINUTE,
  RESOLUTIONS,
  resolutionFor,
} from '../parts/durations.ts';
import { Icon } from '../parts/icon.tsx';

const MOST_POINTS = 2000;
const until = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });

interface Props {
  /** The dashboard's, which hold until the viewer chooses others. */
  own: { duration: number; resolution: number };
  range: TimeRange;
  onChange(range: TimeRange): void;
}

/** With the resolution that suits a chosen duration, if none that fits was chosen. */
export function completeRange(range: TimeRange, own: Props['own']): TimeRange & Props['own'] {
  const { duration = own.duration, resolution = Infinity, end } = range;
  return { duration, resolution: resolution <= duration ? resolution : resolutionFor(duration, own), end };
}

export function TimePicker({ own, range, onChange }: Props): ReactElement {
  const { duration, resolution, end } = completeRange(range, own);
  const details = useRef<HTMLDetailsElement>(null);
  const endField = useRef<HTMLInputElement>(null);
  const resolutions = RESOLUTIONS.filter((each) => each <= duration && duration / each <= MOST_POINTS);

  useEffect(() => {
    const element = details.current as HTMLDetailsElement;
    const life = new AbortController();
    const closeIfOutside = ({ target }: Event): void => {
      if (!element.contains(target as Node)) element.open = false;
    };
    const closeOnEscape = ({ key }: KeyboardEvent): void => {
      if (key !== 'Escape') return;
      element.open = false;
      element.querySelector('summary')?.focus();
    };
    for (const type of ['pointerdown', 'focusin']) addEventListener(type, closeIfOutside, life);
    element.addEventListener('keydown', closeOnEscape, life);
    return () => life.abort();
  }, []);

  // Left to itself while it is typed in, since a date is invalid until its last part.
  useEffect(() => {
    const field = endField.current as HTMLInputElement;
    if (document.activeElement !== field) field.value = end ? localText(end) : '';
  }, [end]);

  return (
    <details className="time-picker" ref={details} data-past={end && ''}>
      <summary>
        <Icon name="clock" />
        <span className="unseen">Time range: </span>
        {end
          ? `${describeDuration(duration)} to ${until.format(end)}`
          : `Last ${describeDuration(duration).replace(/^1 /, '')}`}
        <Icon name="down" />
      </summary>
      <div className="card">
        <label>
          Duration
          <select
            value={duration}
            onChange={({ target }) => onChange({ duration: Number(target.value), resolution: undefined })}
          >
            <DurationOptions durations={including(DURATIONS, own.duration, duration)} />
          </select>
        </label>
        <label>
          One point every
          <select
            value={resolution}
            onChange={({ target }) => onChange({ resolution: Number(target.value) })}
          >
            <DurationOptions durations={including(resolutions, resolution)} />
          </select>
        </label>
        <label>
          Until
          <input
            type="datetime-local"
            ref={endField}
            onChange={({ target }) => {
              const time = Date.parse(target.value);
              // A year that is still being typed lies before 1970.
              if (time > 0) onChange({ end: time });
            }}
          />
        </label>
        <button type="button" className="quiet" disabled={!end} onClick={() => onChange({ end: undefined })}>
          Back to now
        </button>
      </div>
    </details>
  );
}

export function DurationOptions({ durations }: { durations: number[] }): ReactElement[] {
  return durations.map((duration) => (
    <option key={duration} value={duration}>
      {describeDuration(duration)}
    </option>
  ));
}

function localText(time: number): string {
  return new Date(time - new Date(time).getTimezoneOffset() * MINUTE).toISOString().slice(0, 16);
}
