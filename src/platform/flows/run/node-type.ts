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

/** An object in a config. Editors store blank fields, and options that are off, so those count as absent. */
export function entry<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<ConfigOf<Shape>> {
  return z.preprocess((fields) => withoutBlanks(fields, shape), z.strictObject(shape));
}

/** An option of Losant's that is accepted at the one value which describes what the node does. */
export function only(value: string): z.ZodOptional<z.ZodLiteral<string>> {
  return z.literal(value, `only ${value} is supported`).optional();
}

export function withoutBlanks(fields: unknown, shape: z.ZodRawShape): unknown {
  if (!isJsonObject(fields)) return fields;
  const isBlank = (value: unknown): boolean =>
    value === '' || value === null || (Array.isArray(value) && value.length === 0);
  return Object.fromEntries(
    Object.entries(fields).filter(
      ([name, value]) => !isBlank(value) && (value !== false || Object.hasOwn(shape, name)),
    ),
  );
}
