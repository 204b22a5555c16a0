import * as z from 'zod';
import { json } from '../../http/messages.ts';
import { writes } from '../access/scopes.ts';
import { about } from '../audit-logs/audit.ts';
import { homeOf } from '../base/home.ts';
import { listQuery, pageOf } from '../base/lists.ts';
import { Presenter } from '../base/replies.ts';
import { resourceRoutes } from '../base/resource-routes.ts';
import { newStamps, touched } from '../base/resource-store.ts';
import { applicationRoute, RawReply, type Route } from '../base/route.ts';
import { shaped, shapeFlags } from '../devices/presentation.ts';
import { checkRelatives } from '../devices/relatives.ts';
import { jobAnswer, orJob } from '../fleet-operations/job-answer.ts';
import { KEY_SCOPE } from '../keys/key.ts';
import type { Platform } from '../platform.ts';
import { bulkFields } from './device-sheet.ts';
import { type Recipe, recipeFields } from './recipe.ts';

const bulkCreate = applicationRoute({
  method: 'POST',
  path: '/device-recipes/{deviceRecipeId}/bulkCreate',
  summary: 'Create devices from a recipe, by count or from CSV',
  rule: writes('deviceRecipe.bulkCreate'),
  changes: 'DeviceRecipe',
  body: bulkFields,
  status: 201,
  reply: z.object({ created: z.int(), failed: z.int(), csvResult: z.string() }),
  isThrottled: true,
  async handle(input, { recipes, scopes }) {
    const { application, caller, id, body } = input;
    if (body.makeUniqueKeySecret) scopes.requireWithin(KEY_SCOPE, caller.scope);
    const recipe = await recipes.store.get(application.id, id);
    const { jobId, result } = await recipes.bulkCreate(recipe, body, input);
    if (!result) return jobAnswer(jobId, (answer) => about(recipe, answer));
    // The CSV holds the keys' secrets, so the audit log gets only the counts.
    const { csvLines, ...counts } = result;
    return new RawReply(json({ ...counts, csvResult: csvLines.join('') }, 201), about(recipe, counts));
  },
});

export const recipeRoutes: Route[] = [
  ...resourceRoutes({
    scope: 'deviceRecipe',
    audited: 'DeviceRecipe',
    presenter: new Presenter<Recipe>(
      'deviceRecipe',
      'device-recipes',
      recipeFields,
      ({ home: _, ...recipe }, request) => shaped(recipe, request),
    ),
    listQuery: listQuery(['name']).safeExtend(shapeFlags.shape),
    itemQuery: shapeFlags,
    postBody: recipeFields,
    patchBody: recipeFields.partial(),

    list: async ({ application, query }, { recipes }) =>
      pageOf(await recipes.store.all(application.id), query),

    get: ({ application, id }, { recipes }) => recipes.store.get(application.id, id),

    async create({ application, body }, platform) {
      const recipe: Recipe = {
        tags: [],
        attributes: [],
        deviceClass: 'standalone',
        ...body,
        ...newStamps(),
        home: homeOf(application),
      };
      await checkRecipe(recipe, undefined, platform);
      return { item: await platform.recipes.store.add(application.id, recipe) };
    },

    async patch({ application, id, body }, platform) {
      const { store } = platform.recipes;
      const before = await store.get(application.id, id);
      await checkRecipe({ ...before, ...body }, before, platform);
      return store.change(application.id, id, (stored) => {
        const changed = touched({ ...stored, ...body });
        return changed.deviceClass === 'peripheral' ? changed : { ...changed, gatewayId: undefined };
      });
    },

    remove: ({ application, id }, { recipes }) => recipes.store.remove(application.id, id),
  }),
  orJob(bulkCreate),
];

/** As for a device, but a recipe for peripherals may leave their gateway to the bulk creation. */
function checkRecipe(recipe: Recipe, before: Recipe | undefined, { devices }: Platform): Promise<void> {
  const checked = recipe.gatewayId ? recipe : { ...recipe, deviceClass: 'standalone' as const };
  return checkRelatives(checked, before, (id) => devices.find(recipe.home.applicationId, id));
}
