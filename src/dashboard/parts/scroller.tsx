import { type ReactElement, type ReactNode, useEffect, useRef, useState } from 'react';

/** Scrolls what does not fit, and only then takes a stop of the Tab key, so that the keyboard can scroll it. */
export function Scroller({
  className = '',
  children,
}: {
  className?: string;
  children: ReactNode;
}): ReactElement {
  const ref = useRef<HTMLDivElement>(null);
  const [overflows, setOverflows] = useState(false);
  useEffect(() => {
    const element = ref.current as HTMLDivElement;
    const observer = new ResizeObserver(() =>
      setOverflows(element.scrollHeight > element.clientHeight || element.scrollWidth > element.clientWidth),
    );
    for (const each of [element, ...element.children]) observer.observe(each);
    return () => observer.disconnect();
  }, []);
  return (
    <div ref={ref} className={`scrolls ${className}`} tabIndex={overflows ? 0 : undefined}>
      {children}
    </div>
  );
}
