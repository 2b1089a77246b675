import { Global, Module } from '@nestjs/common';
import { Assets } from './assets.js';
import { AssetsController } from './assets.controller.js';
import { Browser } from './browser.js';
import { HomeController } from './home.controller.js';
import { Pages } from './pages.js';

@Global()
@Module({
  controllers: [AssetsController, HomeController],
  providers: [Assets, Browser, Pages],
  exports: [Assets, Browser, Pages],
})
export class PagesModule {}
