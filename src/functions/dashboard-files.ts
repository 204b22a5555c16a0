import { json, plainText, type Reply, type Request } from '../http/messages.ts';
import type { Settings } from '../settings/settings.ts';
import { pageFiles } from './page-files.ts';

const serveFile = pageFiles('dashboard.json');

/** Every address under `/dashboards` is the one page, except for the files that it loads. */
export async function serveDashboard(request: Request, settings: Settings): Promise<Reply> {
  if (!settings.PLATFORM_ENABLED) return plainText('Dashboards are off; PLATFORM_ENABLED turns them on', 404);
  const path = request.segments.slice(1).join('/');
  if (path === 'map.json') {
    return json({ url: settings.PLATFORM_MAP_TILE_URL, attribution: settings.PLATFORM_MAP_ATTRIBUTION });
  }
  if (path.startsWith('assets/')) {
    return serveFile(request, path, { 'cache-control': 'public, max-age=31536000, immutable' });
  }
  return serveFile(request, 'index.html', {
    'content-security-policy': policy(settings),
    // Tile servers refuse a request that does not say which site it is for.
    'referrer-policy': 'strict-origin',
  });
}

/** The page holds a user's token and shows what others wrote, so it runs and shows nothing from elsewhere. */
function policy({ PLATFORM_MAP_TILE_URL, ALLOWED_ORIGINS }: Settings): string {
  const tiles = PLATFORM_MAP_TILE_URL?.match(/^\w+:\/\/[^/]+/)?.[0].replace(/\/\/.*\}[^.]*/, '//*');
  const framers = ALLOWED_ORIGINS.filter((origin) => /^https?:\/\/[\w.:-]+\/?$/.test(origin));
  return [
    "default-src 'self'",
    "connect-src 'self' ws: wss:",
    ["img-src 'self' data:", ...(tiles ? [tiles] : [])].join(' '),
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'none'",
    ["frame-ancestors 'self'", ...framers].join(' '),
  ].join('; ');
}
