import 'reflect-metadata';
import { Controller, Get } from '@nestjs/common';
import { MetadataScanner } from '@nestjs/core';
import { expect, test } from 'vitest';
import { Requires } from '#platform/admin-routes';
import { Public } from '#platform/http';
import { RouteTable } from '../../src/admin-routes/route-table.ts';

function start(path, ...decorators) {
  class Pages {
    show() {}
  }
  const descriptor = Object.getOwnPropertyDescriptor(Pages.prototype, 'show');
  for (const decorate of [Get(path), ...decorators]) decorate(Pages.prototype, 'show', descriptor);
  Controller()(Pages);
  return () =>
    new RouteTable({ getControllers: () => [{ metatype: Pages }] }, new MetadataScanner()).onModuleInit();
}

test('stops the start for a route that says nothing of its access, or both things', () => {
  const requires = Requires('users:read', { summary: 'Show' });
  expect(start('page')).toThrow('Pages.show needs either @Public() or @Requires()');
  expect(start('page', Public(), requires)).toThrow('needs either');
  expect(start('internal/page', Public())).toThrow('cannot be @Public()');
  expect(start('page', Public())).not.toThrow();
  expect(start('internal/page', requires)).not.toThrow();
});
