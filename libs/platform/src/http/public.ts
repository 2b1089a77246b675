import { SetMetadata } from '@nestjs/common';

export const PUBLIC_ROUTE = Symbol('public route');

/** Says that a route needs no operator's credential. A route has this or `@Requires`, or the server does not start. */
export function Public(): MethodDecorator {
  return SetMetadata(PUBLIC_ROUTE, true);
}
