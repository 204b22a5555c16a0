export interface Position {
  latitude: number;
  longitude: number;
}

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const NMEA = /^\$G[A-Z](?:GLL|GGA,[\d.]*),(\d\d)(\d\d(?:\.\d+)?),([NS]),(\d{3})(\d\d(?:\.\d+)?),([EW])/;
const ANGLE = /(\d{1,3})[°d: ] ?(\d{1,2}(?:\.\d+)?)['′m: ]? ?(?:(\d{1,2}(?:\.\d+)?)["″]? ?)?/.source;
const DEGREES_MINUTES_SECONDS = new RegExp(`^${ANGLE}([NS])[, ]*${ANGLE}([EW])$`, 'i');

/** Reads the value of a GPS attribute: `lat,lon`, degrees with minutes and seconds, or NMEA GLL or GGA. */
export function readPosition(value: unknown): Position | undefined {
  if (typeof value !== 'string' || value.length > 255) return undefined;
  const [latitude = Number.NaN, longitude = Number.NaN, ...rest] = degreesOf(value.trim());
  const isOnEarth = Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180 && rest.length === 0;
  return isOnEarth ? { latitude, longitude } : undefined;
}

function degreesOf(text: string): number[] {
  const nmea = NMEA.exec(text);
  if (nmea) return [angle(nmea[1], nmea[2], '0', nmea[3]), angle(nmea[4], nmea[5], '0', nmea[6])];
  const parts = DEGREES_MINUTES_SECONDS.exec(text);
  if (parts) return [angle(...parts.slice(1, 5)), angle(...parts.slice(5))];
  return text.split(',').map((part) => (DECIMAL.test(part.trim()) ? Number(part) : Number.NaN));
}

function angle(degrees = '', minutes = '', seconds = '', side = ''): number {
  return (Number(degrees) + Number(minutes) / 60 + Number(seconds) / 3600) * (/[SW]/i.test(side) ? -1 : 1);
}
