import { type ReactElement, useState } from 'react';
import { type Button, type Control, GRID_WIDTH } from '../../../protocol/dashboards/blocks.ts';
import type { Json } from '../../../protocol/json.ts';
import { now } from '../../api/clock.ts';
import { Icon } from '../../parts/icon.tsx';
import { messageOf, NoData } from '../../parts/notices.tsx';
import { Scroller } from '../../parts/scroller.tsx';
import { formatBriefly } from '../../parts/times.tsx';
import { useAction } from '../../parts/use-action.ts';
import { Markdown } from '../../text/markdown.tsx';
import { renderText } from '../../text/templates.ts';
import type { BlockProps } from '../block-props.ts';
import { tinted, validColor } from '../colors.ts';
import { applyExpression } from '../segments.ts';
import { Field, type FieldControl, fitted } from './fields.tsx';
import './input.css';

export function Input({ config, data, ctx, actions }: BlockProps<'input'>): ReactElement {
  const { controls = [], defaultMode = 'locked' } = config;
  const fields = controls.filter((control) => control.type !== 'button' && control.type !== 'help');
  const reported = Object.fromEntries(fields.map((field) => [field.id, startingValue(field)]));
  // Present while unlocked, so that a refresh never changes what somebody is about to send.
  const [draft, setDraft] = useState(defaultMode === 'unlocked' ? reported : undefined);
  const [sentText, setSentText] = useState('');
  const press = useAction();
  if (controls.length === 0) return <NoData>No controls</NoData>;
  const isLocked = !draft || !actions;
  const values = isLocked ? reported : { ...reported, ...draft };

  function startingValue(field: FieldControl): Json {
    const point = data.values[field.id];
    if (point) return fitted(field, applyExpression(field.defaultQuery ?? {}, point, ctx).value, ctx);
    const { defaultValue } = field;
    return fitted(
      field,
      typeof defaultValue === 'string' ? renderText(defaultValue, { ctx }) : defaultValue,
      ctx,
    );
  }

  function send({ id }: Button, label: string): void {
    const named = fields.flatMap(({ id, templateId }) => (templateId ? [[templateId, values[id]]] : []));
    press.run(async () => {
      await actions?.press(id, Object.fromEntries(named));
      setSentText(`${label}: sent at ${formatBriefly(now())}`);
    });
  }

  function draw(control: Control): ReactElement {
    const label = renderText(control.label, { ctx });
    if (control.type === 'help') return <Markdown template={control.help ?? ''} variables={{ ctx }} />;
    if (control.type === 'button') {
      const text = label || 'Send';
      return (
        <button
          type="button"
          disabled={isLocked}
          aria-disabled={isLocked || press.state === 'busy'}
          onClick={() => send(control, text)}
        >
          {text}
        </button>
      );
    }
    return (
      <Field
        {...{ control, ctx }}
        label={label || control.templateId || control.type}
        value={values[control.id] ?? null}
        disabled={isLocked}
        onChange={(value) => setDraft({ ...values, [control.id]: value })}
      />
    );
  }

  return (
    <>
      <Scroller className="controls">
        {controls.toSorted(inReadingOrder).map((control) => {
          const { x = 0, y, w = GRID_WIDTH, h = 1 } = control.grid ?? {};
          const color = validColor(control.color);
          // The inner grid counts halves, as the outer one does.
          const [gridColumn, gridRow] = [lines(x, w), y === undefined ? 'span 2' : lines(y, h)];
          return (
            <div
              key={control.id}
              data-control={control.type}
              data-colored={color && ''}
              style={{ gridColumn, gridRow, ...tinted(color ?? 'var(--accent)') }}
            >
              {draw(control)}
            </div>
          );
        })}
      </Scroller>
      <div className="controls-foot">
        <p className="hint" role="status" data-state={press.state}>
          {!actions && 'Only a signed-in user who may act can use these.'}
          {press.state === 'busy' && 'Sending…'}
          {press.state === 'done' && sentText}
          {press.state === 'failed' && messageOf(press.error)}
        </p>
        {actions && (
          <button type="button" className="quiet" onClick={() => setDraft(isLocked ? reported : undefined)}>
            <Icon name={isLocked ? 'lock' : 'unlock'} />
            {isLocked ? 'Unlock' : 'Lock'}
          </button>
        )}
      </div>
    </>
  );
}

function lines(start: number, size: number): string {
  return `${Math.round(start * 2) + 1} / span ${Math.max(Math.round(size * 2), 1)}`;
}

function inReadingOrder({ grid: a }: Control, { grid: b }: Control): number {
  return a && b ? a.y - b.y || a.x - b.x : Number(!a) - Number(!b);
}
