/** Ends the hour's wait in the way that the runbook gives for a rehearsal. */
export default function (guide) {
  guide.before(5, () => guide.shell('authority keys rotate'));
}
