import type { ReactElement } from 'react';
import type { MapConfig } from '../../../protocol/dashboards/blocks.ts';
import { type Bound, binder } from '../fields/bound.ts';
import { AttributesField, QueryField, SourceFields } from '../fields/device-fields.tsx';
import { CheckField, ColorField, More, NumericField, Row, TextField } from '../fields/fields.tsx';
import { DurationField, ResolutionField } from '../fields/time-fields.tsx';

export function MapForm(config: Bound<MapConfig>): ReactElement {
  const at = binder(config);
  const { duration, centerOnDataPoints } = config.value;
  const template = (key: 'iconTemplate' | 'popupTemplate'): Bound<string | undefined> => ({
    value: config.value[key],
    onChange(text) {
      const changed = { ...config.value, [key]: text };
      config.onChange({
        ...changed,
        pinMode: changed.iconTemplate || changed.popupTemplate ? 'advanced' : undefined,
      });
    },
  });
  return (
    <>
      <SourceFields types={['gps']} {...config} />
      <Row>
        <DurationField {...at('duration')} />
        {Boolean(duration) && <ResolutionField {...at('resolution')} />}
      </Row>
      {Boolean(duration) && (
        <>
          <CheckField label="Join the points with lines" {...at('includeLines')} />
          <CheckField label="Show the direction" {...at('includeArrows')} />
        </>
      )}
      <Row>
        {Boolean(duration) && <ColorField label="Oldest colour" {...at('startColor')} />}
        <ColorField label="Newest colour" {...at('endColor')} />
      </Row>
      <CheckField label="Fit the view to the points" {...at('centerOnDataPoints')} />
      {!centerOnDataPoints && (
        <Row>
          <TextField label="Centre" placeholder="52.52,13.40" {...at('defaultCenter')} />
          <NumericField label="Zoom" {...at('defaultZoom')} />
        </Row>
      )}
      <More>
        <TextField
          label="Popup"
          rows={3}
          isCode
          hint="Markdown with {{deviceName}}, {{time}} and {{data.name}}"
          {...template('popupTemplate')}
        />
        <TextField
          label="Pin image"
          isCode
          hint="A template that gives an address"
          {...template('iconTemplate')}
        />
        <AttributesField
          label="Further attributes"
          hint="For the popup's {{data}}"
          of={config.value}
          {...at('additionalAttributes')}
        />
        <QueryField hint="Adds the devices that match it" {...at('query')} />
      </More>
    </>
  );
}
