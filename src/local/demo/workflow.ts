export const ALARM_LEVEL = 3.5;
const CLEAR_LEVEL = 3;

/** Raises one event when the vibration passes its limit, and resolves it once that has clearly eased. */
export function alarmWorkflow(deviceId: string): object {
  return {
    name: 'Vibration alarm',
    enabled: true,
    triggers: [
      {
        type: 'deviceId',
        key: deviceId,
        config: { attributeWhitelist: ['vibration'], maxAge: 10 },
        outputIds: [['latch']],
      },
    ],
    nodes: [
      {
        id: 'latch',
        type: 'LatchNode',
        config: {
          latchExpression: `{{data.vibration}} > ${ALARM_LEVEL}`,
          resetExpression: `{{data.vibration}} < ${CLEAR_LEVEL}`,
          wasLatchedPath: 'working.wasLatched',
          isLatchedPath: 'working.isLatched',
        },
        outputIds: [['eased'], ['raise']],
      },
      {
        id: 'raise',
        type: 'CreateEventNode',
        config: {
          levelTemplate: 'warning',
          subjectTemplate: 'High vibration',
          messageTemplate: `{{data.vibration}} mm/s is over the limit.`,
          deviceIdTemplate: '{{triggerId}}',
        },
      },
      {
        id: 'eased',
        type: 'ConditionalNode',
        config: { expression: '{{working.wasLatched}} && !{{working.isLatched}}' },
        outputIds: [[], ['resolve']],
      },
      {
        id: 'resolve',
        type: 'UpdateEventNode',
        config: {
          queryTemplate: '{"subject": "High vibration", "state": {"$ne": "resolved"} }',
          updateMultiple: true,
          stateTemplate: 'resolved',
        },
      },
    ],
  };
}
