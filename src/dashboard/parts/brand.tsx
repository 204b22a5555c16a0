import type { ReactElement } from 'react';

export function Logo(): ReactElement {
  return (
    <img className="logo" src={document.querySelector<HTMLLinkElement>('link[rel=icon]')?.href} alt="" />
  );
}

export function Brand(): ReactElement {
  return (
    <span className="brand">
      <Logo />
      Devicecast
    </span>
  );
}
