import type { Command } from 'commander';
import { addChangeKeyCommand } from './change-key.ts';
import { addCheckpointCommand } from './checkpoint.ts';
import { addExportCommand } from './export.ts';
import { addProveCommand } from './prove.ts';
import { addSearchCommand } from './search.ts';
import { addVerifyCommand } from './verify.ts';

export function addAuditCommands(program: Command): void {
  addSearchCommand(program);
  addExportCommand(program);
  addVerifyCommand(program);
  addCheckpointCommand(program);
  addProveCommand(program);
  addChangeKeyCommand(program);
}
