import { useEffect, useState } from 'react';
import { prepareTemplates } from '../../templates/patterns.ts';
import { reloadWhenServed } from '../parts/load-later.ts';

/** Loads what the templates in `holder` need. Gives the last holder for which that has ended. */
export function usePrepared(holder: object): object | undefined {
  const [prepared, setPrepared] = useState<object>();
  useEffect(() => {
    void prepareTemplates(holder)
      .catch(reloadWhenServed)
      .then(() => setPrepared(holder));
  }, [holder]);
  return prepared;
}
