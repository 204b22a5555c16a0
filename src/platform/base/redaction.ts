const SECRET_NAME =
  /(?:password|passwd|secret|token|authorization|cookie|signature|(?:api|access)[_-]?key|verificationCode)$/i;

/** A copy without the members, at any depth, whose names say that they are secrets. */
export function withoutSecrets(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutSecrets);
  if (typeof value !== 'object' || value === null) return value;
  const kept = Object.entries(value).filter(([name]) => !SECRET_NAME.test(name));
  return Object.fromEntries(kept.map(([name, member]) => [name, withoutSecrets(member)]));
}
