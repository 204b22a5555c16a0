/** A value, and the way to change it. */
export interface Bound<Value> {
  value: Value;
  onChange(value: Value): void;
}

export type Binder<Whole> = <Key extends keyof Whole>(key: Key) => Bound<Whole[Key]>;

/** Binds the members of an object, which the first change makes if there is none. */
export function binder<Whole extends object>(whole: {
  value: Whole | undefined;
  onChange(value: NoInfer<Whole>): void;
}): Binder<Whole> {
  const { value, onChange } = whole;
  return (key) => ({
    value: value?.[key] as Whole[typeof key],
    onChange: (member) => onChange({ ...value, [key]: member } as Whole),
  });
}
