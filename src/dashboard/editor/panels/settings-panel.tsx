import { type ReactElement, useState } from 'react';
import { DURATIONS, RESOLUTIONS, resolutionFor, SECOND } from '../../parts/durations.ts';
import { Problem } from '../../parts/notices.tsx';
import { useAction } from '../../parts/use-action.ts';
import { Dialog } from '../dialog.tsx';
import type { Content } from '../draft/content.ts';
import { type Bound, binder } from '../fields/bound.ts';
import { named, Row, SelectField, TextField } from '../fields/fields.tsx';
import { spans } from '../fields/time-fields.tsx';

const REFRESH_RATES = [5, 10, 30, 60, 300, 600].map((seconds) => seconds * SECOND);

export function SettingsPanel({
  onDelete,
  ...content
}: Bound<Content> & { onDelete(): Promise<void> }): ReactElement {
  const at = binder(content);
  const { name, description, duration, resolution, refreshRate } = content.value;
  const [isAsking, setIsAsking] = useState(false);
  const deletion = useAction();
  return (
    <>
      <TextField label="Name" value={name} onChange={(text = '') => at('name').onChange(text)} />
      <TextField
        label="Description"
        rows={2}
        value={description}
        onChange={(text = '') => at('description').onChange(text)}
      />
      <Row>
        <SelectField
          label="Time range"
          options={spans(DURATIONS, duration)}
          value={duration}
          onChange={(chosen) =>
            content.onChange({
              ...content.value,
              duration: chosen,
              resolution: resolutionFor(chosen, content.value),
            })
          }
        />
        <SelectField
          label="One point per"
          options={spans(RESOLUTIONS, resolution).filter(([ms]) => ms <= duration)}
          {...at('resolution')}
        />
      </Row>
      <SelectField
        label="Refresh every"
        hint="For blocks that are not live"
        options={spans(REFRESH_RATES, refreshRate * SECOND)}
        value={refreshRate * SECOND}
        onChange={(ms) => at('refreshRate').onChange(ms / SECOND)}
      />
      <SelectField
        label="Theme"
        hint="Viewers can switch"
        options={named(['light', 'dark'])}
        {...at('defaultTheme')}
      />
      <button type="button" className="quiet danger" onClick={() => setIsAsking(true)}>
        Delete this dashboard
      </button>
      {isAsking && (
        <Dialog title={`Delete “${name}”?`} onClose={() => setIsAsking(false)}>
          <p>Its link stops working at once, and this cannot be undone. The devices and their data stay.</p>
          <Problem error={deletion.error} />
          <footer>
            <button type="button" className="quiet" onClick={() => setIsAsking(false)}>
              Keep it
            </button>
            <button type="button" className="quiet danger" onClick={() => deletion.run(onDelete)}>
              Delete
            </button>
          </footer>
        </Dialog>
      )}
    </>
  );
}
