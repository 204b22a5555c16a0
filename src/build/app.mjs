import { bundleForNode } from './bundle.mjs';
import { bundleConsole } from './console.mjs';
import { bundleDashboard } from './dashboard.mjs';

/** @returns {Promise<void>} */
export async function buildApp() {
  const options = {
    entryPoints: ['src/functions/index.ts'],
    // The Functions worker supplies the core.
    external: ['@azure/functions-core'],
    // Names are kept, so that stack traces in the log can be read.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
  };
  const pages = { 'console.json': await bundleConsole(), 'dashboard.json': await bundleDashboard() };
  await bundleForNode('dist/app', options, pages);
}
