import { expect, test } from 'vitest';
import { readDeviceSheet } from '../../src/platform/recipes/device-sheet.ts';

const recipe: any = { name: 'Pumps', tags: [{ key: 'floor', value: '0' }] };

/** Each row as its name and its tags' `key=value`, or as why it is refused. */
async function devicesOf(csv: string, columns: object = { nameColumn: 'name' }) {
  const { rows } = await readDeviceSheet(recipe, { csv, ...columns }, 3);
  return rows.map(({ wanted }) =>
    wanted instanceof Error
      ? wanted.message
      : [wanted.name, ...wanted.tags.map(({ key, value }) => `${key}=${value}`)],
  );
}

test.each([
  ['plainly', 'name,floor\n"Süd, 1",007\n,-2\n'],
  ['with a byte-order mark before a quote', '\ufeff"name",floor\r\n"Süd, 1",007\r\n,-2'],
  ['with semicolons', 'name;floor\nSüd, 1;007\n;-2\n'],
  ['with tabs', 'name\tfloor\rSüd, 1\t007\r\t-2\r'],
  ['with a declared delimiter', 'sep=;\r\nname;floor\r\nSüd, 1;007\r\n;-2\r\n'],
  ['with other letter case and padding', ' NAME , Floor\u00a0\n "Süd, 1" , 007\n , -2\n'],
  ['with empty rows and columns', '\n,,,\n,name,floor,\n\n,"Süd, 1",007,\n,,,\n,,-2,\n\x1a'],
  ['below a title', 'Pumps, by floor;\n\nname;floor\nSüd, 1;007\n;-2\n'],
  ['with cells guarded from the spreadsheet', `name,floor\n"Süd, 1","=""007"""\n,'-2\n`],
  ['from two files joined', 'name,floor\n"Süd, 1",007\nname,floor\n,-2\n'],
  ['as the failed rows of a result', 'name,floor,losantDeviceId,creationErrors\n"Süd, 1",007,,x\n,-2,,y\n'],
])('a CSV is read %s', async (_, csv) => {
  expect(await devicesOf(csv)).toEqual([
    ['Süd, 1', 'floor=007'],
    ['Pumps 0000', 'floor=-2'],
  ]);
});

test('"Unicode text" is read in whatever character set it was decoded, unless bytes were lost', async () => {
  const saved = (name) => Buffer.from(`\ufeffname\tfloor\r\n${name}\t1\r\n`, 'utf16le');
  for (const [name, encoding] of [
    ['Süd 水', 'utf16le'],
    ['Süd 水', 'latin1'],
    ['Насос', 'utf8'],
  ] as const)
    expect(await devicesOf(saved(name).toString(encoding))).toEqual([[name, 'floor=1']]);
  await expect(devicesOf(saved('Süd').toString('utf8'))).rejects.toThrow('was not decoded');
});

test('a single column is never split, and a row that is too long fails alone', async () => {
  expect(await devicesOf('name\nSüd, 1; 2\n5" pipe\n')).toEqual([['Süd, 1; 2'], ['5" pipe']]);
  expect(await devicesOf('name,floor\nSüd, 1,2\nNord\n')).toEqual([
    'Line 2 has more cells than the header',
    ['Nord'],
  ]);
});

test.each([
  ['\n;;\n', 'is empty'],
  ['name,floor\n', 'no row below its header'],
  ['label,floor\n"a, b",1\n', 'has no column name'],
  ['name,Name ,name\na,b,c\n', 'two columns named name'],
  ['name,serial no\na,1\n', '"serial no" would be a tag'],
  ['name,\na,\nb,1\n', 'column 2 has no heading, but a value in line 3'],
  ['name,floor\na,1\n"b,2\nc,3\n', 'quote out of place after line 2'],
  ['name\nS\ufffdd\n', 'line 2 was not decoded'],
  ['n\0a\0m\0e\0', 'line 1 was not decoded'],
  ['name\na\nb\nc\nd\n', 'limited to 3 devices'],
])('%j is refused: %s', async (csv, message) => {
  await expect(devicesOf(csv)).rejects.toThrow(message);
});

test('too many lines or columns are refused, even empty ones', async () => {
  await expect(devicesOf(`name\na${'\n'.repeat(20_000)}`)).rejects.toThrow('limited to 20000 lines');
  await expect(devicesOf(`name${','.repeat(1000)}\na`)).rejects.toThrow('limited to 1000 columns');
});

test('a title is not taken for the header when no column is named', async () => {
  await expect(devicesOf('Pumps\nserial,floor\n1,2\n', {})).rejects.toThrow('must begin with its header');
});
