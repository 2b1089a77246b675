import type { z } from 'zod';

type Resource = 'users' | 'clients' | 'tokens' | 'revocations' | 'signing';

/** `any` admits every operator who has authenticated. */
export type Permission = 'any' | `${Resource}:${'read' | 'write'}`;

/** What a route takes and gives. Validation and the OpenAPI document both come from it. */
export interface RouteContract {
  summary: string;
  query?: z.ZodObject;
  body?: z.ZodType;
  /** Without one, the answer is 204. */
  answer?: z.ZodType;
  status?: 200 | 201;
  /** Refusals beyond those that every route has. */
  refusals?: (404 | 409)[];
}

export interface AdminRoute extends RouteContract {
  permission: Permission;
}

export const ADMIN_ROUTE = Symbol('admin route');

export function adminRouteOf(handler: object): AdminRoute | undefined {
  return Reflect.getMetadata(ADMIN_ROUTE, handler) as AdminRoute | undefined;
}

export function successStatus({ answer, status }: RouteContract): number {
  return answer ? (status ?? 200) : 204;
}
