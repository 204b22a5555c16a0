import * as L from 'leaflet';
import { type ReactElement, useEffect, useEffectEvent, useRef, useState } from 'react';
import type { Track } from '../../../protocol/dashboards/block-data.ts';
import type { MapConfig } from '../../../protocol/dashboards/blocks.ts';
import type { JsonObject } from '../../../protocol/json.ts';
import { Icon } from '../../parts/icon.tsx';
import { useTheme } from '../../parts/theme.tsx';
import { toNumber } from '../../text/numbers.ts';
import { renderNumber, renderText } from '../../text/templates.ts';
import type { BlockProps } from '../block-props.ts';
import { remPixels } from '../grid.ts';
import { gridLayer, loadTiles, type Tiles, tileLayer } from './backdrop.ts';
import { Popup } from './popup.tsx';
import { placeOf, type Stop, trackLayers } from './tracks.ts';
import 'leaflet/dist/leaflet.css';
import './map.css';

const USUAL_ZOOM = 15;
const CLOSEST_FIT = 19;

export function TrackMap({ config, data, ctx, name }: BlockProps<'map'>): ReactElement {
  const { tracks } = data;
  const box = useRef<HTMLDivElement>(null);
  const isFraming = useRef(false);
  const focusedPin = useRef(-1);
  const [map, setMap] = useState<L.Map>();
  const [tiles, setTiles] = useState<Tiles>({});
  const [picked, setPicked] = useState<Stop>();
  const [wasMoved, setWasMoved] = useState(false);
  const theme = useTheme();

  /** Follows the devices, until the viewer moves the map. */
  const frame = useEffectEvent((target: L.Map) => {
    isFraming.current = true;
    target.invalidateSize({ animate: false });
    if (!wasMoved) setView(target, tracks, config, ctx);
    isFraming.current = false;
  });

  useEffect(() => {
    const element = box.current as HTMLDivElement;
    const created = L.map(element, {
      renderer: L.canvas({ tolerance: 4 }),
      attributionControl: false,
      trackResize: false,
      zoomSnap: 0.25,
      // The wheel, and one finger, scroll the page.
      scrollWheelZoom: false,
      dragging: !L.Browser.mobile,
    }).setView([0, 0], 1);
    created.addLayer(gridLayer()).addControl(L.control.scale({ imperial: false }));
    created.on('movestart', () => isFraming.current || setWasMoved(true));
    const observer = new ResizeObserver(() => frame(created));
    observer.observe(element);
    setMap(created);
    return () => {
      observer.disconnect();
      created.remove();
    };
  }, []);

  // biome-ignore lint/correctness/useExhaustiveDependencies: new data is the occasion to ask again after a failure.
  useEffect(() => void loadTiles().then(setTiles), [tracks]);

  // biome-ignore lint/correctness/useExhaustiveDependencies: the view follows from these.
  useEffect(() => map && frame(map), [map, tracks, config, ctx, wasMoved]);

  useEffect(() => {
    if (!map || !tiles.url) return;
    const layer = tileLayer(tiles.url, config.mapStyle).addTo(map);
    return () => void layer.remove();
  }, [map, tiles.url, config.mapStyle]);

  // biome-ignore lint/correctness/useExhaustiveDependencies: the layers are painted in the theme's colours.
  useEffect(() => {
    if (!map) return;
    const group = L.layerGroup(trackLayers(tracks, config, ctx, setPicked)).addTo(map);
    const pins = (): HTMLElement[] => [
      ...map.getContainer().querySelectorAll<HTMLElement>('.map-pin[tabindex]'),
    ];
    pins()[focusedPin.current]?.focus({ preventScroll: true });
    return () => {
      // A refresh makes new pins, and must not take the keyboard's place away.
      focusedPin.current = pins().findIndex((pin) => pin.matches(':focus-visible'));
      group.remove();
    };
  }, [map, tracks, config, ctx, theme]);

  return (
    <div className="map">
      <div ref={box} role="application" aria-roledescription="map" aria-label={name} />
      {tracks.every(({ points }) => points.length === 0) && <p className="map-note">No positions</p>}
      {wasMoved && (
        <button type="button" className="quiet" onClick={() => setWasMoved(false)}>
          <Icon name="expand" /> Reset view
        </button>
      )}
      {tiles.url && tiles.attribution && <p className="map-credit">{tiles.attribution}</p>}
      {map && picked && <Popup map={map} stop={picked} template={config.popupTemplate} ctx={ctx} />}
    </div>
  );
}

function setView(map: L.Map, tracks: Track[], config: MapConfig, ctx: JsonObject): void {
  const [latitude, longitude] = renderText(config.defaultCenter, { ctx }).split(',').map(toNumber);
  const center = latitude !== undefined && longitude !== undefined && L.latLng(latitude, longitude);
  const zoom = renderNumber(config.defaultZoom, ctx);
  const places = tracks.flatMap((track) => track.points.map((_, index) => placeOf({ track, index })));
  const [first] = places;
  const still = { animate: false };
  if (!first || !(config.centerOnDataPoints ?? !center)) {
    map.setView(center || [20, 0], zoom ?? (center ? USUAL_ZOOM : 1), still);
  } else if (places.every((place) => place.equals(first))) {
    map.setView(first, zoom ?? USUAL_ZOOM, still);
  } else {
    const margin = Math.min(remPixels() * 2, map.getSize().y / 5);
    map.fitBounds(L.latLngBounds(places), {
      ...still,
      padding: [margin * 1.5, margin],
      maxZoom: CLOSEST_FIT,
    });
  }
}
