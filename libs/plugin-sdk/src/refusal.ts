/** Thrown from a provisioning or key method to refuse the operator's input. Any other error means that the plugin is down. */
export class PluginRefusal extends Error {
  override readonly name = 'PluginRefusal';

  /**
   * @param kind `invalid` is answered with 400, `conflict` with 409
   * @param message completes a sentence that starts with the field's name
   */
  constructor(
    readonly kind: 'invalid' | 'conflict',
    readonly field: string,
    message: string,
  ) {
    super(message);
  }
}

/** Goes by the name, since a plugin may bring its own copy of the SDK, or none. */
export function isPluginRefusal(error: unknown): error is PluginRefusal {
  return error instanceof Error && error.name === 'PluginRefusal';
}
