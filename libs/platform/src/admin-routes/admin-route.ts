import type { z } from 'zod';
import type { Permission } from './permissions.js';

/** With several, any one will do. `any` admits every caller who has authenticated. */
export type Requirement = 'any' | Permission | Permission[];

export interface StoredValues {
  readBy: Permission | Permission[];
  /** The fields that the call itself makes, or that are public. */
  except?: string[];
}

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
  /** Its handler keeps a confined caller to its tenants. Any other route is closed to such a caller. */
  byTenant?: true;
  /** A client's own token needs no permission for its own `clientId`. */
  orOwnClient?: true;
  /** For a write whose answer shows stored values, which are withheld from a caller who may not read them. */
  stored?: StoredValues;
  /** Of the answer, if that is not JSON. */
  mediaType?: string;
}

export interface AdminRoute extends RouteContract {
  permission: Requirement;
}

export const ADMIN_ROUTE = Symbol('admin route');

export function adminRouteOf(handler: object): AdminRoute | undefined {
  return Reflect.getMetadata(ADMIN_ROUTE, handler) as AdminRoute | undefined;
}

export function successStatus({ answer, status }: RouteContract): number {
  return answer ? (status ?? 200) : 204;
}
