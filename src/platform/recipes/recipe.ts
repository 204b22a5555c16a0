import * as z from 'zod';
import { description, name } from '../base/fields.ts';
import type { Home } from '../base/home.ts';
import type { Tag } from '../base/query-language.ts';
import type { Stamps } from '../base/resource-store.ts';
import { type Device, type DeviceFields, deviceFields, MAX_TAGS, tag } from '../devices/device.ts';

/** Every device made from a recipe has this tag, with the recipe's name. */
export const RECIPE_TAG = 'DeviceRecipe';

export const recipeFields = deviceFields.extend({
  tags: z
    .array(tag)
    .max(MAX_TAGS - 1, `is limited to ${MAX_TAGS - 1}, as each device also gets ${RECIPE_TAG}`)
    .optional(),
  deviceName: name.optional(),
  deviceDescription: description.optional(),
});

export interface Recipe
  extends Stamps,
    Omit<z.infer<typeof recipeFields>, 'tags' | 'attributes' | 'deviceClass'>,
    Pick<Device, 'tags' | 'attributes' | 'deviceClass'> {
  home: Home;
}

/** What sets one device apart from the others of its recipe. A tag replaces the recipe's of that key. */
export interface Particulars extends Pick<DeviceFields, 'name' | 'description' | 'gatewayId' | 'parentId'> {
  id: string;
  tags?: Tag[];
}

export function deviceFrom(recipe: Recipe, { tags: own = [], ...particulars }: Particulars): DeviceFields {
  const { attributes, deviceClass, systemInterval, keepDuplicates } = recipe;
  const { name, description = recipe.deviceDescription, gatewayId, parentId = recipe.parentId } = particulars;
  const tags = [...recipe.tags.filter(({ key }) => !own.some((tag) => tag.key === key)), ...own];
  return {
    name,
    description,
    tags: [...tags.filter(({ key }) => key !== RECIPE_TAG), { key: RECIPE_TAG, value: recipe.name }],
    attributes,
    deviceClass,
    gatewayId: gatewayId ?? (deviceClass === 'peripheral' ? recipe.gatewayId : undefined),
    parentId,
    systemInterval,
    keepDuplicates,
  };
}
