import { Injectable, RequestMethod, type OnModuleInit } from '@nestjs/common';
import { DiscoveryService, MetadataScanner } from '@nestjs/core';
import { PUBLIC_ROUTE } from '../http/index.js';
import { adminRouteOf, type AdminRoute } from './admin-route.js';

export interface Route {
  /** `ClientsController.create` */
  name: string;
  method: string;
  path: string;
  isPublic: boolean;
  admin?: AdminRoute;
}

export function isAdminPath(path: string): boolean {
  return path === '/internal' || path.startsWith('/internal/');
}

function pathsOf(target: object): string[] {
  return [(Reflect.getMetadata('path', target) as string | string[] | undefined) ?? []].flat();
}

/** Every route of the server. It stops the start if one is open by oversight. */
@Injectable()
export class RouteTable implements OnModuleInit {
  constructor(
    private readonly discovery: DiscoveryService,
    private readonly scanner: MetadataScanner,
  ) {}

  onModuleInit(): void {
    for (const { name, path, isPublic, admin } of this.routes()) {
      if (isPublic === Boolean(admin)) throw new Error(`${name} needs either @Public() or @Requires()`);
      if (isPublic && isAdminPath(path))
        throw new Error(`${name} is under /internal, so it cannot be @Public()`);
    }
  }

  routes(): Route[] {
    return this.discovery
      .getControllers()
      .flatMap(({ metatype }) => (metatype ? this.routesOf(metatype) : []));
  }

  private routesOf(controller: { name: string; prototype: unknown }): Route[] {
    const prototype = controller.prototype as Record<string, object>;
    return this.scanner.getAllMethodNames(prototype).flatMap((name) => {
      const handler = prototype[name] ?? {};
      const paths = pathsOf(controller).flatMap((base) => pathsOf(handler).map((path) => `${base}/${path}`));
      return paths.map((path) => ({
        name: `${controller.name}.${name}`,
        method: RequestMethod[Reflect.getMetadata('method', handler) as RequestMethod],
        path: `/${path.split('/').filter(Boolean).join('/')}`,
        isPublic: Reflect.hasMetadata(PUBLIC_ROUTE, handler),
        admin: adminRouteOf(handler),
      }));
    });
  }
}
