// A value in a Markdown template must stay text, even in code or an address, where Markdown has no escapes.
// So its punctuation and blanks pass the parser as characters of private use, and are then changed back.
const PRIVATE_USE = 0xf700;

export function mask(text: string): string {
  return text.replace(/[^a-zA-Z0-9\u0080-\uffff]/g, (character) =>
    String.fromCharCode(PRIVATE_USE + character.charCodeAt(0)),
  );
}

export function unmask(text: string): string {
  return text.replace(/[\uf700-\uf77f]/g, (character) =>
    String.fromCharCode(character.charCodeAt(0) - PRIVATE_USE),
  );
}
