/** `*` is any text and `?` one character, whatever the case. It takes at most the product of the lengths in steps. */
export function matchesGlob(glob: string, candidate: string): boolean {
  const pattern = [...glob.toLowerCase()];
  const text = [...candidate.toLowerCase()];
  let place = 0;
  let star: { place: number; index: number } | undefined;
  for (let index = 0; index < text.length; ) {
    if (pattern[place] === '*') {
      star = { place: ++place, index };
    } else if (pattern[place] === '?' || pattern[place] === text[index]) {
      place++;
      index++;
    } else if (star) {
      place = star.place;
      index = ++star.index;
    } else {
      return false;
    }
  }
  return pattern.slice(place).every((character) => character === '*');
}
