/** The size of a rem, which grows with the screen. */
export function remPixels(): number {
  return Number.parseFloat(getComputedStyle(document.documentElement).fontSize);
}

/** The height of half a unit, and the gap between blocks, as the styles have them. */
export function gridPixels(): { rowHeight: number; gap: number } {
  const styles = getComputedStyle(document.documentElement);
  const pixels = (name: string): number => Number.parseFloat(styles.getPropertyValue(name)) * remPixels();
  return { rowHeight: pixels('--half-row'), gap: pixels('--gap') };
}
