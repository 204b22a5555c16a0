import type { ContextVariable, Tag } from '../../../protocol/dashboards/dashboard.ts';
import type { Choices } from '../../../protocol/dashboards/views.ts';
import { attributeNames } from '../../devices/selection.ts';
import { allowedDevices, type Chooser, inputOf, isAllowedTag, rulesOf, tagLabel } from './variables.ts';

const MAX_CHOICES = 200;

type Choice = Choices['choices'][number];

/** Only values that this viewer may set. */
export async function choicesOf(
  variable: ContextVariable,
  search: string,
  chooser: Chooser,
): Promise<Choices> {
  const all = inputOf(variable, chooser) === 'choice' ? await everyChoice(variable, chooser) : [];
  const { compare } = new Intl.Collator('en', { numeric: true });
  const distinct = new Map(all.map((choice) => [JSON.stringify(choice.value), choice]));
  const matching = [...distinct.values()]
    .filter(({ label }) => label.toLowerCase().includes(search.toLowerCase()))
    .sort((a, b) => compare(a.label, b.label));
  return { choices: matching.slice(0, MAX_CHOICES), isTruncated: matching.length > MAX_CHOICES };
}

async function everyChoice(variable: ContextVariable, { devices }: Chooser): Promise<Choice[]> {
  switch (variable.type) {
    case 'deviceId':
      return (await allowedDevices(variable, devices)).map(({ id, name }) => ({ value: id, label: name }));
    case 'deviceTag': {
      const named = rulesOf(variable)?.deviceTags?.filter(({ key, value }) => key && value) ?? [];
      const inUse = (await devices?.all())?.flatMap(({ tags }) => tags) ?? [];
      return [variable.defaultValue, ...named, ...inUse.filter((tag) => isAllowedTag(variable, tag))].map(
        ofTag,
      );
    }
    case 'deviceAttribute': {
      const names =
        rulesOf(variable)?.attributes ?? (await devices?.all())?.flatMap((each) => attributeNames(each));
      return [variable.defaultValue, ...(names ?? [])].map((name) => ({ value: name, label: name }));
    }
    default:
      return [];
  }
}

function ofTag({ key, value }: Tag): Choice {
  return { value: { key, value }, label: tagLabel({ key, value }) };
}
