import { type ReactElement, Suspense } from 'react';
import { loadLater } from '../parts/load-later.ts';
import { unmask } from './masking.ts';
import { renderMarkdown, type Variables } from './templates.ts';

const MarkdownParser = loadLater(async () => (await import('./markdown-parser.tsx')).MarkdownParser);

/** Most labels have none of this, and need no parser. */
const MARKUP = /[*_`[<>#&\\\n~]|^\s*(?:[-+]|\d+[.)])\s|^\s*---/;

interface Props {
  template: string;
  variables: Variables;
}

/** Draws a Markdown template. The markup is its author's; the values in it are only ever text. */
export function Markdown({ template, variables }: Props): ReactElement {
  const source = renderMarkdown(template, variables);
  const plain = unmask(source);
  return (
    <div className="markdown">
      {MARKUP.test(source) ? (
        <Suspense fallback={<span className="unparsed">{plain}</span>}>
          <MarkdownParser source={source} />
        </Suspense>
      ) : (
        plain
      )}
    </div>
  );
}
