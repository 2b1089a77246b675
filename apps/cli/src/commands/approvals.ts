import type { Command } from 'commander';
import {
  adminCommand,
  listCommand,
  printCall,
  printList,
  type AdminOptions,
  type ListOptions,
} from '../admin-api.js';

const COLUMNS = ['challenge_id', 'status', 'risk_tier', 'requester', 'action', 'constraints', 'expires_at'];

export function addApprovalsCommands(program: Command): void {
  const approvals = program.command('approvals').description('decide on the actions that agents ask to do');
  listCommand(approvals, 'list challenges, newest first')
    .option('--status <status>', 'pending, approved, denied or expired')
    .action(({ status, ...options }: ListOptions & { status?: string }) =>
      printList(['challenges'], { status }, COLUMNS, options),
    );
  adminCommand(approvals, 'get <id>', 'show a challenge in full').action(
    (id: string, options: AdminOptions) => printCall(options, 'GET', ['challenges', id]),
  );
  for (const [step, description] of Object.entries({
    approve: "approve it, with a person's own credential",
    deny: 'deny it, which ends it',
  })) {
    adminCommand(approvals, `${step} <id>`, description)
      .option('--reason <text>', 'for the record')
      .action((id: string, { reason, ...options }: AdminOptions & { reason?: string }) =>
        printCall(options, 'POST', ['challenges', id, step], { reason }),
      );
  }
}
