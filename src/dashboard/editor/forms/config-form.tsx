import type { ComponentType, ReactElement } from 'react';
import type {
  Block,
  BlockConfigs,
  BlockType,
  SectionHeaderConfig,
} from '../../../protocol/dashboards/blocks.ts';
import { type Bound, binder } from '../fields/bound.ts';
import { TextField } from '../fields/fields.tsx';
import { DataTableForm } from './data-table-form.tsx';
import { DeviceListForm, StateTableForm } from './device-forms.tsx';
import { EventListForm, OpenEventsForm } from './event-forms.tsx';
import { GraphForm } from './graph-form.tsx';
import { InputForm } from './input-form.tsx';
import { MapForm } from './map-form.tsx';
import { BarForm, GaugeForm, IndicatorForm, PieForm } from './value-forms.tsx';

const FORMS: { [Type in BlockType]: ComponentType<Bound<BlockConfigs[Type]>> } = {
  graph: GraphForm,
  gauge: GaugeForm,
  indicator: IndicatorForm,
  bar: BarForm,
  pie: PieForm,
  map: MapForm,
  'device-state-table': StateTableForm,
  'device-list': DeviceListForm,
  'event-list': EventListForm,
  'open-event-indicator': OpenEventsForm,
  'data-table': DataTableForm,
  'section-header': SectionForm,
  input: InputForm,
};

/** A form changes only the members that it has fields for, so what the API has set besides is kept. */
export function ConfigForm(block: Bound<Block>): ReactElement {
  const Form = FORMS[block.value.blockType] as ComponentType<Bound<Block['config']>>;
  return <Form {...binder(block)('config')} />;
}

function SectionForm(config: Bound<SectionHeaderConfig>): ReactElement {
  const at = binder(config);
  return (
    <>
      <TextField label="Title" {...at('title')} />
      <TextField label="Text" hint="Markdown" rows={5} {...at('content')} />
    </>
  );
}
