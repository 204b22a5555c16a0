import * as z from 'zod';
import { validate } from '../../../http/input.ts';
import { isJsonObject } from '../../../protocol/json.ts';
import type { Visit } from './visit.ts';

/** A node that is ready to run. */
export type Behaviour =
  | { outputs?: undefined; run(visit: Visit): void | Promise<void> }
  /** Gives the indexes of the outputs to follow. */
  | { outputs: number; run(visit: Visit): number[] | Promise<number[]> };

/** Checks a config and parses its templates, or throws a `Refusal` or a `TemplateError` that names the field. */
export type NodeType = (config: unknown) => Behaviour;

export type ConfigOf<Shape extends z.ZodRawShape> = z.infer<z.ZodObject<Shape>>;

export function nodeType<Shape extends z.ZodRawShape>(
  shape: Shape,
  prepare: (config: ConfigOf<Shape>) => Behaviour,
): NodeType {
  const schema = entry(shape);
  return (config) => prepare(validate(schema, config ?? {}));
}

/** The false side is listed first. */
export function twoWay(decide: (visit: Visit) => boolean | Promise<boolean>): Behaviour {
  return { outputs: 2, run: async (visit) => [Number(await decide(visit))] };
}

/** An object in a config. Editors store the fields that were left blank, so those count as absent. */
export function entry<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<ConfigOf<Shape>> {
  return z.preprocess(withoutBlanks, z.strictObject(shape));
}

function withoutBlanks(fields: unknown): unknown {
  if (!isJsonObject(fields)) return fields;
  const isBlank = (value: unknown): boolean =>
    value === '' || value === null || (Array.isArray(value) && value.length === 0);
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => !isBlank(value)));
}
