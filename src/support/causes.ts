const MEANINGS: Record<string, string> = {
  noDeviceId: 'Nothing names the device. If the message does, CUSTOM_DEVICE_ID_KEY says where.',
  badDeviceId: 'What names the device is no valid id: 1 to 128 characters, none of them a control character.',
  tooLarge: 'The message is too large. The limit is 1 MB after inflating.',
  tooDeep: 'The message nests too deeply. The limit is 64 levels.',
  keyTooLong: 'A telemetry key has over 256 characters.',
  unknownKind: 'IoT Hub routes a kind of notification here that is not read.',
  badTwin: 'A twin event has no version.',
  undecodable: 'The decoder failed. Please report it.',
  unstorable: 'One step of storing fails for this event every time. Please report it.',

  unreadableTime:
    'A time is in no known form, so the time of arrival counts. An older reading may become the last value.',
  wrongClock:
    'A time is before 2000 or in the future, so the time of arrival counts. If it is local time, set DEVICE_TIME_ZONE.',
  noReadings: 'The message holds no reading. Only subscribers to whole messages can see it.',
  partlyRead: 'Part of the message was not read.',
  untrustedGateway:
    "The message names another device, but its sender is not trusted to. The readings count as the sender's.",
  formatOff: 'The message looks like a format that is off, and was read without it.',
  formatFailed: 'A format threw an error, and the message was read without it.',

  lastValuesFull: 'The device has too many or too large last values. New keys are sent, but not stored.',
  tooLargeForFrame: 'The message does not fit a frame of 1 MB, and was not sent.',
  tooDeepForFrame: 'The message nests too deeply for Web PubSub, and was not sent.',
  tooRepetitive:
    'Its module and component names are too long for so many readings, so only the newest values were sent.',
  sendRefused: 'Web PubSub refuses this message every time, so it was not sent.',
  sessionRefused: 'Web PubSub refuses every send to a session.',
  unroutable: 'The message could not be written into a frame. Please report it.',
  unreadableSession: "A session's stored record cannot be read, so it gets nothing.",
  unreadableFleet: "A fleet's stored record cannot be read, so its subscribers get nothing of it.",
  notDelivered:
    'Sessions were too far behind, or their instance was lost. They are told, and read the last values again.',
  tooLargeForHistory: 'The reading is too large for history, which kept its smaller values.',
  connectionCheckFailed: 'IoT Hub did not say whether a silent device is connected.',
  twinGap: 'A change of the twin was missed. The twin is read again from IoT Hub.',
  unknownTwin: 'IoT Hub does not know the device whose twin changed.',
  twinReadFailed: 'IoT Hub did not give a twin that was needed.',
  badRuuviTag: "A tag in a Ruuvi gateway's upload could not be read.",
  linkFailed:
    'A link rule could not make a platform device: its application is full, or its recipe is no longer valid.',
  flowBacklogFull: "A workflow's backlog is full, so new runs were refused. Its errors say how many.",
  alertsFull: "The sensor's record of alerts is full.",
};

/** For an operator: what the cause of a skip or a warning means. */
export function meaningOf(cause: string): string | undefined {
  return MEANINGS[cause];
}
