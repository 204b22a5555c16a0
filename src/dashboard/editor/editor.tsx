import type { ReactElement } from 'react';
import { SignIn } from '../parts/sign-in.tsx';

export default function Editor(_: { dashboardId?: string }): ReactElement {
  return <SignIn />;
}
