import * as L from 'leaflet';
import type { MapConfig } from '../../../protocol/dashboards/blocks.ts';

/** What the operator has set. */
export interface Tiles {
  url?: string;
  attribution?: string;
}

let asked: Promise<Tiles> | undefined;

/** If the settings cannot be read, the map has no tiles until it asks again. */
export function loadTiles(): Promise<Tiles> {
  asked ??= fetch('/dashboards/map.json')
    .then((response) => response.json())
    .catch(() => {
      asked = undefined;
      return {};
    });
  return asked;
}

export function tileLayer(url: string, style: MapConfig['mapStyle'] = 'normal'): L.Layer {
  return L.tileLayer(url.replaceAll('{style}', style), {
    className: `tiles-${style}`,
    maxNativeZoom: 19,
    maxZoom: 21,
  });
}

/** A grid that moves with the map, so that points have a ground where there are no tiles. */
export function gridLayer(): L.Layer {
  return L.gridLayer({ className: 'map-grid', zIndex: 0, maxZoom: 21 });
}
