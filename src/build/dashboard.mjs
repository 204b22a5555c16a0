import { readFile } from 'node:fs/promises';
import { basename, extname } from 'node:path';
import { build } from 'esbuild';

const ENTRY = 'src/dashboard/main.tsx';
const FONT_LICENSE = '@fontsource-variable/inter/LICENSE';

/**
 * The dashboard page's files as one JSON document, from which the app serves them. Each dynamic import becomes a
 * file of its own, and all but the page itself are named by their content, so that browsers can keep them.
 * @returns {Promise<string>}
 */
export async function bundleDashboard() {
  const { outputFiles, metafile } = await build({
    entryPoints: [ENTRY, 'src/dashboard/icon.svg'],
    entryNames: '[name]-[hash]',
    outdir: 'dist/app',
    publicPath: '/dashboards/assets',
    // Leaflet's styles name pictures for controls that the map does not have.
    loader: { '.svg': 'copy', '.woff2': 'file', '.png': 'empty' },
    write: false,
    metafile: true,
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    logLevel: 'warning',
  });
  const outputs = Object.entries(metafile.outputs);
  const [script = '', { cssBundle = '' } = {}] =
    outputs.find(([, { entryPoint }]) => entryPoint === ENTRY) ?? [];
  const [icon = ''] = outputs.find(([path]) => extname(path) === '.svg') ?? [];

  /** @type {Record<string, string>} */
  const files = {};
  for (const { path, text, contents } of outputFiles) {
    const name = basename(path);
    // The entry's styles include those of everything that it may load.
    if (extname(name) === '.css' && name !== basename(cssBundle)) continue;
    files[`assets/${name}`] = extname(name) === '.woff2' ? Buffer.from(contents).toString('base64') : text;
  }
  files['assets/inter-license.txt'] = await readFile(new URL(import.meta.resolve(FONT_LICENSE)), 'utf8');
  files['index.html'] = (await readFile('src/dashboard/index.html', 'utf8'))
    .replace('main.js', basename(script))
    .replace('main.css', basename(cssBundle))
    .replace('icon.svg', basename(icon));
  return JSON.stringify(files);
}
