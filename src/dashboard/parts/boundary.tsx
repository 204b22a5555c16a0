import { Component, type ReactNode } from 'react';
import { Failure } from './notices.tsx';

interface Props {
  /** It draws its children again once one of these has changed. */
  inputs: unknown[];
  children: ReactNode;
}

interface State {
  inputs: unknown[];
  error?: unknown;
}

/** Keeps a fault in its children from taking the rest of the page with it. */
export class Boundary extends Component<Props, State> {
  override state: State = { inputs: [] };

  static getDerivedStateFromError(error: unknown): Partial<State> {
    return { error };
  }

  static getDerivedStateFromProps({ inputs }: Props, state: State): State | null {
    return inputs.every((input, index) => input === state.inputs[index])
      ? null
      : { inputs, error: undefined };
  }

  override render(): ReactNode {
    return this.state.error ? <Failure error={this.state.error} /> : this.props.children;
  }
}
