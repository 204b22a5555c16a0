import type { ReactElement } from 'react';
import {
  type Block,
  type BlockType,
  GRID_STEP,
  GRID_WIDTH,
  type Placement,
} from '../../../protocol/dashboards/blocks.ts';
import type { ContextVariable, Dashboard } from '../../../protocol/dashboards/dashboard.ts';
import { Icon } from '../../parts/icon.tsx';
import { KINDS, KindIcon } from '../block-kinds.tsx';
import { Catalog } from '../catalog.ts';
import { type Bound, binder } from '../fields/bound.ts';
import { More, type Option, Row, SelectField, TextField } from '../fields/fields.tsx';
import { ConfigForm } from '../forms/config-form.tsx';
import { ApplicationField } from './application-field.tsx';

export function Palette({ onAdd }: { onAdd(type: BlockType): void }): ReactElement {
  return (
    <>
      <h2 tabIndex={-1}>Add a block</h2>
      <div className="editor-palette">
        {(Object.keys(KINDS) as BlockType[]).map((type) => (
          <button
            key={type}
            type="button"
            className="quiet"
            aria-label={`Add ${KINDS[type].name}`}
            onClick={() => onAdd(type)}
          >
            <KindIcon type={type} />
            <strong>{KINDS[type].name}</strong>
            <span className="hint">{KINDS[type].about}</span>
          </button>
        ))}
      </div>
    </>
  );
}

interface Props extends Bound<Block> {
  dashboard: Dashboard;
  variables: ContextVariable[];
  onResize(size: Pick<Placement, 'width' | 'height'>): void;
  onDuplicate(): void;
  onRemove(): void;
  onClose(): void;
}

export function BlockPanel({
  dashboard,
  variables,
  onResize,
  onDuplicate,
  onRemove,
  onClose,
  ...block
}: Props): ReactElement {
  const at = binder(block);
  const { blockType, applicationId, width, height } = block.value;
  const isSection = blockType === 'section-header';
  return (
    <Catalog value={{ applicationId, variables }}>
      <header className="editor-panel-head">
        <KindIcon type={blockType} />
        <h2 tabIndex={-1}>{KINDS[blockType].name}</h2>
        <button
          type="button"
          className="quiet icon-only"
          aria-label="Duplicate"
          title="Duplicate"
          onClick={onDuplicate}
        >
          <Icon name="copy" />
        </button>
        <button
          type="button"
          className="quiet icon-only danger"
          aria-label="Remove"
          title="Remove"
          onClick={onRemove}
        >
          <Icon name="trash" />
        </button>
        <button type="button" className="quiet" onClick={onClose}>
          Done
        </button>
      </header>
      {!isSection && <TextField label="Title" {...at('title')} />}
      {!isSection && !dashboard.applicationId && (
        <ApplicationField ownerId={dashboard.ownerId} {...at('applicationId')} />
      )}
      <ConfigForm {...block} />
      <More title="Size and description">
        <Row>
          <SelectField
            label="Width"
            options={steps(GRID_WIDTH)}
            value={width}
            onChange={(chosen) => onResize({ width: chosen, height })}
          />
          <SelectField
            label="Height"
            options={steps(6)}
            value={height}
            onChange={(chosen) => onResize({ width, height: chosen })}
          />
        </Row>
        <TextField label="Description" {...at('description')} />
      </More>
    </Catalog>
  );
}

function steps(most: number): Option<number>[] {
  return Array.from({ length: most / GRID_STEP }, (_, index) => [
    (index + 1) * GRID_STEP,
    String((index + 1) * GRID_STEP),
  ]);
}
