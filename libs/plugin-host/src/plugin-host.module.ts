import { Module } from '@nestjs/common';
import { RevocationModule } from '#revocation';
import { PluginHost } from './plugin-host.js';

@Module({ imports: [RevocationModule], providers: [PluginHost], exports: [PluginHost] })
export class PluginHostModule {}
