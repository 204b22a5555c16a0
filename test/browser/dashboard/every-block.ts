import { MINUTE, type Plant } from './plant.ts';

const DURATION = '{{dashboard.duration}}';
const RESOLUTION = '{{dashboard.resolution}}';
const NAMES = ['Feed', 'Booster', 'Return'];

/** Puts blocks side by side, and starts a new row when one is full. */
export function inRows(
  ...blocks: [type: string, title: string, width: number, height: number, config: object][]
) {
  let [x, y, rowHeight] = [0, 0, 0];
  return blocks.map(([blockType, title, width, height, config]) => {
    if (x + width > 4) [x, y, rowHeight] = [0, y + rowHeight, 0];
    x += width;
    rowHeight = Math.max(rowHeight, height);
    return { blockType, title, startX: x - width, startY: y, width, height, config };
  });
}

/** A dashboard with each type of block, and each way of drawing it. */
export function everyBlock({ pumps, forklift, dataTableId }: Plant) {
  const of = (index: number, attribute: string, more = {}) => ({
    deviceIds: [pumps[index]],
    attribute,
    ...more,
  });
  const each = (attribute: string, more = {}) =>
    NAMES.map((label, index) => of(index, attribute, { label, ...more }));
  const gauge = (gaugeType: string, segment: object, more = {}) => ({
    gaugeType,
    segment,
    realTime: true,
    ...more,
  });
  const graph = (segments: object[], more = {}) => ({
    duration: DURATION,
    resolution: RESOLUTION,
    segments,
    ...more,
  });
  const allPumps = { deviceTags: [{ key: 'kind', value: 'pump' }] };
  const running = (index: number) => ({
    realTime: true,
    segments: [of(index, 'running'), of(index, 'mode')],
    conditions: [{ condition: '{{value-0}}', color: '#1a9a52', label: 'Running\n\nin *{{value-1}}* mode' }],
    defaultCondition: { color: '#d93f34', shape: 'octagon', label: 'Stopped' },
  });

  return {
    name: 'Pump house',
    description: 'North site, halls A and B',
    duration: 60 * MINUTE,
    resolution: MINUTE,
    contextConfiguration: [
      {
        name: 'limit',
        type: 'number',
        defaultValue: 62,
        validationEnabled: true,
        validationConfig: { min: 0, max: 100 },
      },
    ],
    blocks: inRows(
      ['gauge', 'Flow', 1, 1, gauge('dial', of(0, 'flow'), { gaugeMax: 160 })],
      [
        'gauge',
        'Pressure',
        1,
        1,
        gauge('needle', of(0, 'pressure'), { gaugeMax: 6, precision: 1, precisionType: 'floating' }),
      ],
      [
        'gauge',
        'Bearing',
        1,
        1,
        gauge('thermometer', of(0, 'temperature'), {
          precision: 3,
          conditions: [
            {
              condition: '{{value}} > {{ctx.limit}}',
              color: '#e08a12',
              shape: 'triangle-up',
              label: 'Over {{ctx.limit}}',
            },
          ],
        }),
      ],
      ['gauge', 'Tank', 1, 1, gauge('tank', of(0, 'level', { color: '#2f86d6' }))],
      [
        'gauge',
        'Backup battery',
        0.5,
        1,
        gauge('battery', of(1, 'level', { label: 'Charge' }), { gaugeMax: 50, displayAsPercentage: true }),
      ],
      [
        'gauge',
        'Bearing in °F',
        0.5,
        1,
        { segment: of(0, 'temperature', { expression: '{{value}} * 1.8 + 32', label: '°F' }), precision: 3 },
      ],
      ['indicator', 'Feed pump', 1, 1, running(0)],
      ['indicator', 'Return pump', 0.5, 1, running(2)],
      ['open-event-indicator', 'Alarms', 1.5, 1, { allowUpdates: true }],
      [
        'section-header',
        '',
        4,
        0.5,
        {
          title: 'Trends',
          content: 'The bearings may reach **{{ctx.limit}} °C**. See the [manual](/console).',
        },
      ],
      [
        'graph',
        'Bearing temperatures',
        2,
        1.5,
        graph(each('temperature', { detectDataGaps: true }), {
          yAxes: [{ id: 'c', label: '°C' }],
          decorators: [
            {
              type: 'line',
              yAxisId: 'c',
              y1: '{{ctx.limit}}',
              label: 'Limit',
              color: '#d93f34',
              lineStyle: 'dashed',
            },
            { type: 'area', yAxisId: 'c', y1: 40, y2: 48, label: 'Warming up', color: '#2f86d6' },
          ],
        }),
      ],
      [
        'graph',
        'Flow and pressure',
        2,
        1.5,
        graph(
          [
            of(0, 'flow', { graphType: 'area', yAxisId: 'flow' }),
            of(0, 'pressure', { yAxisId: 'bar', lineType: 'step' }),
          ],
          {
            yAxes: [
              { id: 'flow', min: 0 },
              { id: 'bar', position: 'right', format: '.1f' },
            ],
          },
        ),
      ],
      [
        'graph',
        'Energy',
        1.5,
        1.5,
        graph(each('energy', { graphType: 'bar', aggregation: 'SUM' }), {
          resolution: 5 * MINUTE,
          yAxes: [{ id: 'e', stacked: true }],
        }),
      ],
      [
        'graph',
        'Total flow',
        1.5,
        1.5,
        graph(each('flow', { graphType: 'area' }), { yAxes: [{ id: 'f', stacked: true }] }),
      ],
      [
        'graph',
        'Energy so far',
        1,
        1.5,
        graph([of(0, 'energy', { aggregation: 'SUM', cumulative: true, dotWeight: 3, lineType: 'linear' })], {
          resolution: 5 * MINUTE,
          yAxes: [{ id: 'e', scale: 'sqrt', min: 0 }],
          hideLegend: true,
          disallowUserSelectedDuration: true,
        }),
      ],
      [
        'bar',
        'Flow by pump',
        1,
        1.5,
        { realTime: true, segments: each('flow'), xAxisLabel: 'Now', xAxisFormat: ',.0f' },
      ],
      ['pie', 'Share of flow', 1, 1.5, { segments: each('flow'), valueFormat: '.0f', percentFormat: '.1%' }],
      [
        'map',
        'Yard',
        2,
        1.5,
        {
          deviceIds: [forklift],
          attribute: 'position',
          additionalAttributes: ['speed'],
          duration: DURATION,
          includeLines: true,
          includeArrows: true,
          popupTemplate: '**{{deviceName}}** at {{data.speed}} km/h',
        },
      ],
      ['section-header', '', 4, 0.5, { title: 'Details' }],
      [
        'device-state-table',
        'Last reports',
        2,
        1.5,
        { ...allPumps, attributes: ['flow', 'pressure', 'mode'], sortIndex: 2, sortDirection: 1 },
      ],
      [
        'device-list',
        'Devices',
        2,
        1.5,
        {
          deviceLinkType: 'custom',
          deviceLinkUrl: '/devices/{{device.id}}',
          columns: [
            { type: 'name' },
            { type: 'connectionStatus' },
            { type: 'tag', source: 'hall', headerTemplate: 'Hall' },
            {
              type: 'attribute',
              source: 'level',
              headerTemplate: 'Level',
              rowTemplate: '{{#if value}}**{{value}}** %{{/if}}',
            },
          ],
        },
      ],
      ['event-list', 'Events', 3, 2, { allowUpdates: true, eventState: 'all' }],
      [
        'input',
        'Set the feed pump',
        1,
        2,
        {
          controls: [
            {
              id: 'flow',
              type: 'range',
              label: 'Target flow',
              templateId: 'flow',
              min: 0,
              max: 160,
              step: 5,
              defaultQuery: of(0, 'flow'),
              grid: { x: 0, y: 0, w: 4, h: 1 },
            },
            {
              id: 'mode',
              type: 'select',
              label: 'Mode',
              templateId: 'mode',
              options: [
                { value: 'automatic', label: 'Automatic' },
                { value: 'eco', label: 'Eco' },
              ],
              grid: { x: 0, y: 1, w: 2, h: 1 },
            },
            {
              id: 'on',
              type: 'toggle',
              label: 'Run',
              templateId: 'on',
              defaultValue: true,
              grid: { x: 2, y: 1, w: 2, h: 1 },
            },
            {
              id: 'note',
              type: 'text',
              label: 'Reason',
              templateId: 'note',
              grid: { x: 0, y: 2, w: 4, h: 1 },
            },
            {
              id: 'help',
              type: 'help',
              help: 'It takes *a minute* to settle.',
              grid: { x: 0, y: 3, w: 4, h: 1 },
            },
            {
              id: 'send',
              type: 'button',
              label: 'Apply',
              action: 'command',
              deviceIds: [pumps[0]],
              commandName: 'set',
              payload: '{"flow": {{flow}}, "mode": "{{mode}}", "on": {{on}}, "note": {{jsonEncode note}} }',
              grid: { x: 0, y: 4, w: 4, h: 1 },
            },
          ],
        },
      ],
      [
        'data-table',
        'Orders',
        2,
        1.5,
        {
          dataTableId,
          defaultSortColumn: 'order',
          columns: [{ type: 'order' }, { type: 'product' }, { type: 'litres' }],
        },
      ],
      [
        'graph',
        'Pressure by pump',
        2,
        1.5,
        graph(each('pressure', { graphType: 'bar' }), {
          resolution: 10 * MINUTE,
          yAxes: [{ id: 'p', scale: 'log', min: 0.1 }],
        }),
      ],
      ['gauge', 'Small', 1, 0.5, gauge('number', of(1, 'flow'))],
      ['indicator', '', 1, 0.5, running(2)],
      ['gauge', 'Unreported', 1, 0.5, { segment: of(0, 'vibration') }],
      [
        'gauge',
        'Misconfigured',
        1,
        0.5,
        { segment: of(0, 'flow', { expression: '{{formatDate time "L" tz=value}}' }) },
      ],
    ),
  };
}
