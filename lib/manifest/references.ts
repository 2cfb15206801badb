export const REFERENCE = /\$(?:(\$)|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})/g;

export const isVariableName = (name: string): boolean => /^[A-Za-z_]\w*$/.test(name);

/** The variables that a text refers to. */
export const namesIn = (text: string): string[] =>
  Array.from(text.matchAll(REFERENCE), ([, , bare, braced]) => bare ?? braced).filter(Boolean);
