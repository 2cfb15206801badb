const made = new Map<string, RegExp>();

/**
 * A pattern with Unicode's classes, made when it is first used. As a literal, each would cost a
 * part of a millisecond in every run that has a template.
 */
export function unicode(source: string, flags = "u"): RegExp {
  const pattern = made.get(flags + source) ?? new RegExp(source, flags);
  made.set(flags + source, pattern);
  return pattern;
}
