/** One line at the top of the overview. */
export interface Warning {
  what: string;
  advice: string;
  to?: string;
}
