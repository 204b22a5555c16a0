import * as L from 'leaflet';
import { type ReactElement, useEffect, useState } from 'react';
import { createPortal } from 'react-dom';
import type { JsonObject } from '../../../protocol/json.ts';
import { formatTime } from '../../parts/times.tsx';
import { Markdown } from '../../text/markdown.tsx';
import { formatValue } from '../../text/numbers.ts';
import { placeOf, type Stop, variablesOf } from './tracks.ts';

interface Props {
  map: L.Map;
  stop: Stop;
  template: string | undefined;
  ctx: JsonObject;
}

export function Popup({ map, stop, template, ctx }: Props): ReactElement {
  const [content] = useState(() => document.createElement('div'));
  useEffect(() => {
    const popup = L.popup({ content, minWidth: 160, offset: [0, 0] })
      .setLatLng(placeOf(stop))
      .openOn(map);
    // Markdown may arrive later.
    const observer = new ResizeObserver(() => requestAnimationFrame(() => popup.update()));
    observer.observe(content);
    return () => {
      observer.disconnect();
      popup.remove();
    };
  }, [map, stop, content]);

  const { time = 0, data = {} } = stop.track.points[stop.index] ?? {};
  return createPortal(
    <div role="status">
      {template ? (
        <Markdown template={template} variables={variablesOf(stop, ctx)} />
      ) : (
        <>
          <strong>{stop.track.deviceName}</strong>
          <p className="hint">{formatTime(time)}</p>
          {Object.entries(data).map(([attribute, value]) => (
            <p key={attribute}>
              {attribute}: {formatValue(value)}
            </p>
          ))}
        </>
      )}
    </div>,
    content,
  );
}
