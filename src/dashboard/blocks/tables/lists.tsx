import type { ReactElement, ReactNode } from 'react';
import type { Row } from '../../../protocol/dashboards/block-data.ts';
import { EVENT_STATES } from '../../../protocol/dashboards/blocks.ts';
import type { Json } from '../../../protocol/json.ts';
import { formatBriefly, formatTime } from '../../parts/times.tsx';
import { linkAddress } from '../../text/addresses.ts';
import { formatValue } from '../../text/numbers.ts';
import { renderText } from '../../text/templates.ts';
import type { BlockProps } from '../block-props.ts';
import { Badge } from '../events/badges.tsx';
import { EventButtons } from '../events/event-buttons.tsx';
import { type ColumnLook, Table } from './table.tsx';

const LEVELS = ['critical', 'error', 'warning', 'info'];

const LOOKS: Record<string, ColumnLook> = {
  id: { heading: 'ID' },
  deviceId: { heading: 'Device ID' },
  deviceName: { heading: 'Device' },
  deviceTags: { heading: 'Tags', draw: drawTags },
  connectionStatus: { heading: 'Connection', draw: drawBadge },
  timestamp: { heading: 'Time', draw: drawTime },
  created: { heading: 'Created', draw: drawTime },
  updated: { heading: 'Updated', draw: drawTime },
  creationDate: { heading: 'Occurred', draw: drawTime },
  lastUpdatedDate: { heading: 'Updated', draw: drawTime },
  level: { heading: 'Level', draw: drawBadge, order: LEVELS },
  state: { heading: 'State', draw: drawBadge, order: EVENT_STATES },
  subject: { heading: 'Subject' },
  subjectWithMessage: { heading: 'Subject', draw: drawSubject },
};

export function StateTable({ config, data, ctx, name }: BlockProps<'device-state-table'>): ReactElement {
  const { sortIndex: index, sortDirection: direction } = config;
  return (
    <Table
      {...{ name, data, ctx }}
      emptyText="No data"
      sorting={index !== undefined && direction ? { index, direction } : undefined}
      lookOf={({ type, attribute }) => LOOKS[type] ?? { heading: renderText(attribute, { ctx }) }}
    />
  );
}

export function DeviceList({ config, data, ctx, name }: BlockProps<'device-list'>): ReactElement {
  function drawName(value: Json, { variables }: Row): ReactNode {
    const template = config.deviceLinkType === 'custom' ? config.deviceLinkUrl : undefined;
    const href = linkAddress(renderText(template, { ...variables, ctx }));
    return href ? <a href={href}>{formatValue(value)}</a> : formatValue(value);
  }
  return (
    <Table
      {...{ name, data, ctx }}
      emptyText="No devices"
      lookOf={({ type, source }) =>
        type === 'name'
          ? { heading: 'Name', draw: drawName }
          : (LOOKS[type] ?? { heading: renderText(source, { ctx }) })
      }
    />
  );
}

export function EventList({ config, data, ctx, name, actions }: BlockProps<'event-list'>): ReactElement {
  return (
    <Table
      {...{ name, data, ctx }}
      emptyText="No events"
      lookOf={({ type, selectedTag }) => LOOKS[type] ?? { heading: renderText(selectedTag, { ctx }) }}
      drawActions={
        config.allowUpdates && actions
          ? ({ key, state }) => state && <EventButtons eventId={key} state={state} actions={actions} />
          : undefined
      }
    />
  );
}

export function DataTable({ data, ctx, name }: BlockProps<'data-table'>): ReactElement {
  return (
    <Table
      {...{ name, data, ctx }}
      emptyText="No rows"
      lookOf={({ type }) => {
        if (type === 'createdAt') return LOOKS.created as ColumnLook;
        if (type === 'updatedAt') return LOOKS.updated as ColumnLook;
        return { heading: type === '$custom' ? '' : type };
      }}
    />
  );
}

function drawTime(value: Json): ReactNode {
  const time = new Date(value as number | string).getTime();
  return (
    <span className="time" title={formatTime(time)}>
      {formatBriefly(time)}
    </span>
  );
}

function drawBadge(value: Json): ReactNode {
  return <Badge kind={String(value)} />;
}

function drawTags(value: Json): ReactNode {
  return Object.entries(value as Record<string, string[]>).map(([key, values]) => (
    <span key={key} className="tag">
      {key}: {values.join(', ')}
    </span>
  ));
}

function drawSubject(value: Json): ReactNode {
  const { subject, message } = value as { subject: string; message?: string };
  return (
    <>
      {subject}
      {message && <p className="hint">{message}</p>}
    </>
  );
}
