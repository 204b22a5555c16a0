import type { ReactElement } from 'react';
import { Markdown } from '../text/markdown.tsx';
import type { BlockProps } from './block-props.ts';

/** Its title is the frame's. */
export function SectionHeader({ config, ctx }: BlockProps<'section-header'>): ReactElement {
  return <Markdown template={config.content ?? ''} variables={{ ctx }} />;
}
