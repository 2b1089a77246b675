export type Seconds = number;

const UNITS = { d: 86_400, h: 3600, m: 60, s: 1 } as const;
const CLOCK_FORM = /^(?:(?<d>\d+)\.)?(?<h>\d{1,4}):(?<m>[0-5]\d):(?<s>[0-5]\d)$/;
const UNIT_FORM = /^(?=\d)(?:(?<d>\d+) ?d ?)?(?:(?<h>\d+) ?h ?)?(?:(?<m>\d+) ?m ?)?(?:(?<s>\d+) ?s)?$/i;

export const DURATION_FORMS = 'a duration such as 90, 2m, 1h30m, 00:02:00 or 30.00:00:00';

/** Reads `90`, `2m`, `1h30m`, `00:02:00` or `30.00:00:00`. */
export function parseDuration(input: string): Seconds | undefined {
  const text = input.trim();
  if (/^\d+$/.test(text)) return Number(text);
  const parts = (CLOCK_FORM.exec(text) ?? UNIT_FORM.exec(text))?.groups;
  if (!parts) return undefined;
  return Object.entries(UNITS).reduce((sum, [unit, size]) => sum + Number(parts[unit] ?? 0) * size, 0);
}

export function formatDuration(duration: Seconds): string {
  let rest = duration;
  let text = '';
  for (const [unit, size] of Object.entries(UNITS)) {
    if (rest >= size) text += `${Math.floor(rest / size)}${unit}`;
    rest %= size;
  }
  return text || '0s';
}
