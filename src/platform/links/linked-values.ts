import { isJsonObject, type Json, type JsonObject } from '../../protocol/json.ts';
import type { Attribute } from '../devices/device.ts';
import { convertValues } from '../state/values.ts';

/** The attribute tag that names a telemetry key, where an attribute's own name cannot. */
const KEY_TAG = 'telemetryKey';
const LATITUDES = ['lat', 'latitude'];
const LONGITUDES = ['lon', 'lng', 'long', 'longitude'];

/** What a reading holds of the attributes, each in its type. */
export function stateIn(values: JsonObject, attributes: Attribute[]): JsonObject {
  const given = attributes.map(({ name, dataType, attributeTags }) => {
    const value = valueAt(values, attributeTags?.[KEY_TAG] || name);
    return [name, dataType === 'gps' && isJsonObject(value) ? positionIn(value) : value];
  });
  return convertValues(Object.fromEntries(given), attributes);
}

/** A dot is part of a key, or leads into an object. Both may occur in one path, as in `evaporator.motor.rpm`. */
function valueAt(values: JsonObject, path: string): Json | undefined {
  if (Object.hasOwn(values, path)) return values[path];
  for (let dot = path.lastIndexOf('.'); dot > 0; dot = path.lastIndexOf('.', dot - 1)) {
    const key = path.slice(0, dot);
    const inner = Object.hasOwn(values, key) ? values[key] : undefined;
    if (isJsonObject(inner)) return valueAt(inner, path.slice(dot + 1));
  }
  return undefined;
}

function positionIn(place: JsonObject): string {
  const degrees = (names: string[]): Json | undefined =>
    Object.entries(place).find(([key]) => names.includes(key.toLowerCase()))?.[1];
  // GeoJSON has the longitude first.
  const [longitude = degrees(LONGITUDES), latitude = degrees(LATITUDES)] = Array.isArray(place.coordinates)
    ? place.coordinates
    : [];
  return [latitude, longitude].map((each) => (typeof each === 'object' ? '' : each)).join();
}
