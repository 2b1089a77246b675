/** A URL or its answer is unacceptable, and waiting will not change that. The message reads on from the URL's name. */
export class OutboundRefusal extends Error {
  override readonly name = 'OutboundRefusal';
}
