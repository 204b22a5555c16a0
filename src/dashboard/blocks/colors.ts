import type { CSSProperties } from 'react';

const SERIES_COLORS = 8;

/** The author's colour if it is one, or else the theme's for that place in a list. */
export function colorOf(given: string | undefined, index = 0): string {
  return validColor(given) ?? `var(--series-${index % SERIES_COLORS})`;
}

export function validColor(given: string | undefined): string | undefined {
  return given && !given.includes('var(') && CSS.supports('color', given) ? given : undefined;
}

/** The style that gives an element's parts their `--color`. */
export function tinted(color: string): CSSProperties {
  return { '--color': color } as CSSProperties;
}

type Channels = [red: number, green: number, blue: number];

let probe: CanvasRenderingContext2D | undefined;

/** A colour or a theme's variable in a form that a canvas takes. */
export function paint(color: string, opacity = 1): string {
  return `rgb(${channelsOf(color).join(' ')} / ${opacity})`;
}

/** Gives the opaque colours between two, from 0 to 1. */
export function blend(from: string, to: string): (share: number) => string {
  const [start, end] = [channelsOf(from), channelsOf(to)];
  return (share) => {
    const mixed = start.map((channel, index) => channel + ((end[index] as number) - channel) * share);
    return `rgb(${mixed.map(Math.round).join(' ')})`;
  };
}

function channelsOf(color: string): Channels {
  const variable = /^var\((.+)\)$/.exec(color)?.[1];
  probe ??= document.createElement('canvas').getContext('2d', { willReadFrequently: true }) ?? undefined;
  if (!probe) throw new Error('This browser cannot draw on a canvas');
  probe.clearRect(0, 0, 1, 1);
  probe.fillStyle = variable ? getComputedStyle(document.documentElement).getPropertyValue(variable) : color;
  probe.fillRect(0, 0, 1, 1);
  const [red = 0, green = 0, blue = 0] = probe.getImageData(0, 0, 1, 1).data;
  return [red, green, blue];
}
