import * as L from 'leaflet';
import type { Track } from '../../../protocol/dashboards/block-data.ts';
import type { MapConfig } from '../../../protocol/dashboards/blocks.ts';
import type { JsonObject } from '../../../protocol/json.ts';
import { imageAddress } from '../../text/addresses.ts';
import { renderText, type Variables } from '../../text/templates.ts';
import { blend, paint, validColor } from '../colors.ts';
import { remPixels } from '../grid.ts';

/** One of a track's points. */
export interface Stop {
  track: Track;
  index: number;
}

const ARROWS_PER_TRACK = 8;
const MAX_ICONS_PER_TRACK = 200;
/** More names than this would hide the map. */
const MAX_NAMED_TRACKS = 20;

export function placeOf({ track, index }: Stop): L.LatLng {
  const { latitude = 0, longitude = 0 } = track.points[index] ?? {};
  return L.latLng(latitude, longitude);
}

export function variablesOf({ track, index }: Stop, ctx: JsonObject): Variables {
  const { deviceId, deviceName, variables, points } = track;
  const ends = { isFirstPoint: index === 0, isLastPoint: index === points.length - 1 };
  return { ...variables, deviceId, deviceName, ...points[index], index, ...ends, ctx };
}

/** Each device's way, from the start colour to the end colour, and a pin where it was last. */
export function trackLayers(
  tracks: Track[],
  config: MapConfig,
  ctx: JsonObject,
  onPick: (stop: Stop) => void,
): L.Layer[] {
  const endColor = validColor(config.endColor) ?? 'var(--series-0)';
  const shade = blend(validColor(config.startColor) ?? blend('var(--sunken)', endColor)(0.4), endColor);
  const outline = paint('var(--surface)');
  const rem = remPixels();

  return tracks.flatMap((track) => {
    const last = track.points.length - 1;
    const arrowEvery = Math.ceil(last / ARROWS_PER_TRACK);
    const lines: L.Layer[] = [];
    const points = track.points.map((_, index) => {
      const stop = { track, index };
      const place = placeOf(stop);
      const color = shade(last === 0 ? 1 : index / last);
      const from = index > 0 && placeOf({ track, index: index - 1 });
      if (from && config.includeLines)
        lines.push(L.polyline([from, place], { color, weight: rem / 5.5, interactive: false }));
      if (from && config.includeArrows && index % arrowEvery === 0 && !from.equals(place))
        lines.push(arrow(from, place, color));

      const hasIcon = config.pinMode === 'advanced' && last - index < MAX_ICONS_PER_TRACK;
      const image = hasIcon
        ? imageAddress(renderText(config.iconTemplate, variablesOf(stop, ctx)))
        : undefined;
      const radius = config.includeLines ? rem / 7 : rem / 4;
      const layer =
        image || index === last
          ? pin(stop, color, image, index === last && tracks.length <= MAX_NAMED_TRACKS)
          : L.circleMarker(place, {
              radius,
              fillColor: color,
              fillOpacity: 1,
              color: outline,
              weight: config.includeLines ? 0 : 1,
            });
      // A new object each time, so that a popup that was closed opens again.
      return layer.on('click', () => onPick({ ...stop }));
    });
    return [...lines, ...points];
  });
}

function pin(stop: Stop, color: string, image: string | undefined, isNamed: boolean): L.Marker {
  const { deviceName, points } = stop.track;
  // Elements, since Leaflet would take text for HTML.
  const html = document.createElement('div');
  html.style.setProperty('--color', color);
  html.append(image ? Object.assign(new Image(), { src: image, alt: '' }) : document.createElement('i'));
  if (isNamed) html.append(Object.assign(document.createElement('span'), { textContent: deviceName }));
  const marker = L.marker(placeOf(stop), {
    icon: L.divIcon({ html, className: 'map-pin', iconSize: [24, 24] }),
    title: deviceName,
    keyboard: stop.index === points.length - 1,
    zIndexOffset: 1000,
  });
  return marker.on('keydown', ({ originalEvent }) => {
    if (originalEvent.key === 'Enter' || originalEvent.key === ' ') marker.fire('click');
  });
}

function arrow(from: L.LatLng, to: L.LatLng, color: string): L.Marker {
  const { x, y } = L.CRS.EPSG3857.project(to).subtract(L.CRS.EPSG3857.project(from));
  const html = document.createElement('i');
  html.style.cssText = `background: ${color}; rotate: ${Math.atan2(x, y)}rad`;
  return L.marker(L.latLngBounds(from, to).getCenter(), {
    icon: L.divIcon({ html, className: 'map-arrow', iconSize: [12, 12] }),
    interactive: false,
    keyboard: false,
  });
}
