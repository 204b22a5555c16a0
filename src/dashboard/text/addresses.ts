/** The address, if following it can run no script. */
export function linkAddress(text: string): string | undefined {
  const url = parse(text);
  return url && ['http:', 'https:', 'mailto:', 'tel:'].includes(url.protocol) ? url.href : undefined;
}

/** The address, if it is this app's or holds the picture itself. Any other host would learn who looks at what. */
export function imageAddress(text: string): string | undefined {
  const url = parse(text);
  return url && (url.origin === location.origin || url.href.startsWith('data:image/')) ? url.href : undefined;
}

function parse(text: string): URL | undefined {
  try {
    return text.trim() ? new URL(text, location.origin) : undefined;
  } catch {
    return undefined;
  }
}
