import { type ReactElement, useLayoutEffect, useRef, useState } from 'react';
import { flushSync } from 'react-dom';
import type { Block } from '../../protocol/dashboards/blocks.ts';
import type { Dashboard } from '../../protocol/dashboards/dashboard.ts';
import { Boundary } from '../parts/boundary.tsx';
import { Icon } from '../parts/icon.tsx';
import { messageOf } from '../parts/notices.tsx';
import { setTheme } from '../parts/theme.tsx';
import { useApi } from './api.ts';
import { newBlock, newPartId } from './block-kinds.tsx';
import { Canvas, handleOf } from './canvas/canvas.tsx';
import { add, resize, settle } from './canvas/layout.ts';
import { usePreviewSetting } from './canvas/use-preview-setting.ts';
import { useApplications } from './catalog.ts';
import { OvertakenDialog } from './draft/overtaken-dialog.tsx';
import { baseOf, useDraft } from './draft/use-draft.ts';
import { useSaving } from './draft/use-saving.ts';
import { BlockPanel, Palette } from './panels/block-panel.tsx';
import { SettingsPanel } from './panels/settings-panel.tsx';
import { SharingPanel } from './panels/sharing-panel.tsx';
import { type Tab, Tabs } from './panels/tabs.tsx';
import { describeVariableFault, VariablesPanel } from './panels/variables-panel.tsx';
import { Toolbar } from './toolbar.tsx';

export function Workspace({ stored }: { stored: Dashboard }): ReactElement {
  const api = useApi();
  const [dashboard, setDashboard] = useState(stored);
  const [tab, setTab] = useState<Tab>('Blocks');
  const [selectedId, setSelectedId] = useState<string>();
  const panel = useRef<HTMLDivElement>(null);
  const draft = useDraft(stored);
  const saving = useSaving(stored.id, draft, (id) => select(id, true));
  const { content, edit } = draft;
  const { blocks, contextConfiguration: variables } = content;
  const { setting, variablesError } = usePreviewSetting(stored.id, content);
  const { value: [firstApplication] = [] } = useApplications(stored.ownerId);
  const applicationId =
    stored.applicationId ??
    blocks.findLast((block) => block.applicationId)?.applicationId ??
    firstApplication?.id;
  const selected = blocks.find(({ id }) => id === selectedId);
  useLayoutEffect(() => setTheme(content.defaultTheme), [content.defaultTheme]);

  function select(id: string | undefined, takesFocus: boolean, changed?: Block[]): void {
    flushSync(() => {
      if (changed) edit({ blocks: changed });
      setSelectedId(id);
      setTab('Blocks');
    });
    panel.current?.scrollTo(0, 0);
    if (takesFocus) panel.current?.querySelector('h2')?.focus();
  }

  const addBlock = (block: Block): void => select(block.id, true, add(blocks, block));

  const removeBlock = (removedId: string): void =>
    select(undefined, true, settle(blocks.filter(({ id }) => id !== removedId)));

  function closeBlock(): void {
    handleOf(selectedId)?.focus();
    setSelectedId(undefined);
  }

  async function deleteDashboard(): Promise<void> {
    await api(`/dashboards/${stored.id}`, { method: 'DELETE' });
    flushSync(() => draft.restart(draft.base, draft.base.content));
    location.assign('/dashboards');
  }

  function drawPanel(): ReactElement {
    if (tab === 'Dashboard')
      return (
        <SettingsPanel
          value={content}
          onChange={(changed) => edit(changed, tab)}
          onDelete={deleteDashboard}
        />
      );
    if (tab === 'Sharing') return <SharingPanel value={dashboard} onChange={setDashboard} />;
    if (tab === 'Variables') {
      const onChange = (contextConfiguration: typeof variables): void => edit({ contextConfiguration }, tab);
      return (
        <VariablesPanel
          {...{ dashboard, applicationId, onChange }}
          value={variables}
          error={variablesError}
        />
      );
    }
    if (!selected) return <Palette onAdd={(type) => addBlock(newBlock(type, applicationId))} />;
    return (
      <BlockPanel
        key={selected.id}
        {...{ dashboard, variables }}
        value={selected}
        onChange={(block) => edit({ blocks: blocks.with(blocks.indexOf(selected), block) }, block.id)}
        onResize={(size) => edit({ blocks: resize(blocks, selected, size) })}
        onDuplicate={() => addBlock({ ...selected, id: newPartId() })}
        onRemove={() => removeBlock(selected.id)}
        onClose={closeBlock}
      />
    );
  }

  return (
    <div className="editor">
      <Toolbar {...{ dashboard, draft, saving }} />
      <div className="editor-banners">
        {saving.error !== undefined && (
          <p className="problem" role="alert">
            Not saved. {describeVariableFault(messageOf(saving.error), variables)}
          </p>
        )}
        {draft.isRestored && (
          <p role="status">
            <Icon name="info" />
            <span>Your unsaved changes are back.</span>
            <button
              type="button"
              className="quiet"
              onClick={() => draft.restart(baseOf(stored), baseOf(stored).content)}
            >
              Discard them
            </button>
          </p>
        )}
      </div>
      <Canvas
        {...{ blocks, setting }}
        selectedId={tab === 'Blocks' ? selectedId : undefined}
        onSelect={select}
        onChange={(moved) => edit({ blocks: moved })}
        onRemove={removeBlock}
      />
      <aside
        className="editor-side"
        onKeyDown={({ key }) => key === 'Escape' && tab === 'Blocks' && closeBlock()}
      >
        <Tabs
          value={tab}
          onChange={(chosen) => {
            setTab(chosen);
            setSelectedId(undefined);
          }}
        />
        <div ref={panel} className="editor-panel editor-form" role="tabpanel" aria-label={tab}>
          <Boundary inputs={[tab, selected]}>{drawPanel()}</Boundary>
        </div>
      </aside>
      {saving.overtaken && <OvertakenDialog {...saving.overtaken} />}
    </div>
  );
}
