import { Module } from '@nestjs/common';
import { PluginHostModule } from '#platform';
import { RevocationModule } from '#trust';
import { Passwords } from './passwords.js';
import { Subjects } from './subjects.js';
import { UserAdmin } from './user-admin.js';
import { UsersController } from './users.controller.js';

@Module({
  imports: [PluginHostModule, RevocationModule],
  controllers: [UsersController],
  providers: [Subjects, Passwords, UserAdmin],
  exports: [UserAdmin, Subjects, Passwords],
})
export class UsersModule {}
