import { memo, type ReactElement } from 'react';
import ReactMarkdown, { type Components } from 'react-markdown';
import { imageAddress, linkAddress } from './addresses.ts';
import { unmask } from './masking.ts';

interface SyntaxNode {
  value?: string;
  url?: string;
  alt?: string | null;
  title?: string | null;
  children?: SyntaxNode[];
}

const COMPONENTS: Components = {
  // The page and the block have the first two levels.
  h1: 'h3',
  h2: 'h4',
  h3: 'h5',
  h4: 'h6',
  h5: 'h6',
  a: ({ href, title, children }) =>
    href ? (
      <a href={href} title={title} target="_blank" rel="noreferrer">
        {children}
      </a>
    ) : (
      children
    ),
  img: ({ src, alt, title }) => (src ? <img src={src} alt={alt} title={title} /> : alt),
};
const PLUGINS = [() => unmaskTree];

/** HTML in the source is shown as text. */
export const MarkdownParser = memo(function MarkdownParser({ source }: { source: string }): ReactElement {
  return (
    <ReactMarkdown
      components={COMPONENTS}
      remarkPlugins={PLUGINS}
      urlTransform={(url, attribute) => (attribute === 'src' ? imageAddress(url) : linkAddress(url))}
    >
      {source}
    </ReactMarkdown>
  );
});

function unmaskTree(node: SyntaxNode): void {
  for (const field of ['value', 'url', 'alt', 'title'] as const) {
    const text = node[field];
    if (text) node[field] = unmask(text);
  }
  node.children?.forEach(unmaskTree);
}
