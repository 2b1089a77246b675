import type { IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import type { Response } from 'express';
import type { ComponentChildren } from 'preact';
import {
  originOf,
  Problem,
  type Config,
  type FieldError,
  type ProblemStatus,
  type InnerCalls,
  type List,
  type Operator,
  type Permission,
} from '#platform';

export const PAGE_SIZE = 25;

/** A page's own part. The console's frame goes round it. */
export interface Shown {
  title: string;
  lead?: ComponentChildren;
  actions?: ComponentChildren;
  body: ComponentChildren;
  status?: number;
}

/** A page, or a path in the console to go on to, or nothing if the response has been written. */
export type Screen = (visit: Visit) => Promise<Shown | string | undefined> | Shown;

/** By method and path, as in `GET /clients/:id`. */
export type Screens = Record<string, Screen>;

type Query = Record<string, string | number | undefined>;

/** A path in which each value stays one segment. */
export function at(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

export function withQuery(path: string, query: Query): string {
  const given = Object.entries(query).flatMap(([name, value]) =>
    value === undefined || value === '' ? [] : [[name, String(value)]],
  );
  return given.length > 0 ? `${path}?${new URLSearchParams(given).toString()}` : path;
}

interface Visitor {
  operator: Operator;
  /** Only decides what is offered. The admin API decides what is done. */
  permissions: Permission[];
  config: Config;
  /** Of the certificate that the server itself presents. */
  certificateExpiry?: Date;
}

/** One request of a signed-in person. All that a screen reads or changes goes through {@link call}. */
export class Visit {
  constructor(
    readonly response: Response,
    readonly form: URLSearchParams,
    readonly by: Visitor,
    private readonly calls: InnerCalls,
  ) {}

  param(name = 'id'): string {
    return String(this.response.req.params[name] ?? '');
  }

  query(name: string): string {
    const value = this.response.req.query[name];
    return typeof value === 'string' ? value.trim() : '';
  }

  can(permission: Permission): boolean {
    return this.by.permissions.includes(permission);
  }

  /** For what concerns all tenants. */
  canGlobally(permission: Permission): boolean {
    return this.can(permission) && !this.by.operator.tenants;
  }

  /** Spares someone a form that they could not send. */
  need(permission: Permission): void {
    if (!this.can(permission)) throw new Problem(403, `This needs the permission ${permission}`);
  }

  /** The answer, whatever its status. */
  send(method: string, path: string, body?: object): Promise<IncomingMessage> {
    return this.calls.send(this.by.operator, originOf(this.response.req), method, path, body);
  }

  /** The answer, unread. A refusal is thrown. */
  async open(method: string, path: string, body?: object): Promise<IncomingMessage> {
    const answer = await this.send(method, path, body);
    if ((answer.statusCode ?? 500) < 400) return answer;
    const { status, detail, errors } = (await json(answer)) as {
      status: ProblemStatus;
      detail: string;
      errors?: FieldError[];
    };
    throw new Problem(status, detail, errors);
  }

  async call<T = object>(method: string, path: string, body?: object): Promise<T> {
    const answer = await this.open(method, path, body);
    return (answer.statusCode === 204 ? answer.resume() : await json(answer)) as T;
  }

  /** The page that the URL asks for, with these of its parameters as filters. */
  list<T>(path: string, filters: string[], more?: Query): Promise<List<T>> {
    const typed = Object.fromEntries([...filters, 'cursor'].map((name) => [name, this.query(name)]));
    return this.call('GET', withQuery(path, { ...typed, limit: PAGE_SIZE, ...more }));
  }
}
