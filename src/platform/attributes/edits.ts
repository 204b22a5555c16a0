import { Refusal } from '../../support/refusal.ts';
import { type Attribute, type Device, MAX_ATTRIBUTES } from '../devices/device.ts';

// Each edit here leaves its own result as it is, as a `DeviceEdit` must.

export function attributeOf({ attributes }: Device, name: string): Attribute | undefined {
  return attributes.find((attribute) => attribute.name === name);
}

/** One of the same name and type stays as it is. */
export function withAttribute(device: Device, added: Attribute): Device {
  const existing = attributeOf(device, added.name);
  if (existing?.dataType === added.dataType) return device;
  if (existing) throw nameTaken(added.name);
  if (device.attributes.length >= MAX_ATTRIBUTES)
    throw new Refusal(400, `A device is limited to ${MAX_ATTRIBUTES} attributes`);
  return { ...device, attributes: [...device.attributes, added] };
}

/** A device that has no such attribute stays as it is. */
export function withEditedAttribute(
  device: Device,
  name: string,
  edit: (attribute: Attribute) => Attribute,
): Device {
  const before = attributeOf(device, name);
  if (!before) return device;
  const after = edit(before);
  if (after.name !== name && attributeOf(device, after.name)) throw nameTaken(after.name);
  return { ...device, attributes: device.attributes.map((each) => (each === before ? after : each)) };
}

export function withoutAttribute(device: Device, name: string): Device {
  return { ...device, attributes: device.attributes.filter((attribute) => attribute.name !== name) };
}

export function nameTaken(name: string): Refusal {
  return new Refusal(400, `The device already has an attribute named ${name}`);
}
