type Place = 'localStorage' | 'sessionStorage';

// A browser may refuse storage, as in a frame. The page then works, and forgets at a reload.

export function recall(place: Place, key: string): string | undefined {
  try {
    return window[place].getItem(`devicecast.${key}`) ?? undefined;
  } catch {
    return undefined;
  }
}

export function remember(place: Place, key: string, value: string | undefined): void {
  try {
    if (value === undefined) window[place].removeItem(`devicecast.${key}`);
    else window[place].setItem(`devicecast.${key}`, value);
  } catch {}
}
